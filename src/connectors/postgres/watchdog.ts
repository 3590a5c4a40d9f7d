// Tells a dead connection from a slow statement. No timeout can, so after a silence the server is asked, over another
// connection, what the transaction is doing. Ending a transaction is always safe, since its receipt says how it ended.
import { setTimeout as sleep } from 'node:timers/promises'
import type { Address } from './address.js'
import { Connection } from './connection.js'
import { isServerError } from './faults.js'

/** The parts of a transaction's `application_name`, by which it is found even behind a pooler. */
export interface Tag {
  /** What the names of all transactions of this sink begin with, in every run. */
  prefix: string
  name: string
}

const ACTIVITY = `
  SELECT wait_event_type = 'Lock' AS "isBlocked" FROM pg_stat_activity
  WHERE application_name = $1 AND wait_event_type IS DISTINCT FROM 'Client'`

/** Ends the sink's own transactions that hold this one up while they wait for a client that is frozen or cut off. */
const END_ABANDONED = `
  SELECT pg_terminate_backend(blocker.pid) FROM pg_stat_activity waiter, pg_stat_activity blocker
  WHERE waiter.application_name = $1 AND blocker.pid = ANY (pg_blocking_pids(waiter.pid))
    AND starts_with(blocker.application_name, $2) AND blocker.usename = session_user
    AND blocker.wait_event_type = 'Client' AND blocker.state_change < now() - $3::interval`

/** Watches a transaction until `signal` aborts. `onVerdict` is told after each period whether it waits for a lock. */
export async function watch(
  connection: Connection,
  address: Address,
  tag: Tag,
  signal: AbortSignal,
  onVerdict: (isBlocked: boolean) => void,
): Promise<void> {
  // A backend that takes a COPY waits for its client now and then, and a busy server may be slow to let the probe in.
  // So one bad sign proves nothing.
  for (let badSigns = 0; ;) {
    const { progress } = connection
    await sleep(address.timeoutMs, undefined, { signal }).catch(() => {})
    if (signal.aborted) return
    const state = connection.progress === progress ? await stateOf(address, tag) : 'working'
    if (signal.aborted) return
    const isSilent = connection.progress === progress
    badSigns = isSilent && (state === 'idle' || state === 'unreachable') ? badSigns + 1 : 0
    if (badSigns > 1) return connection.destroy('the connection has stopped answering')
    onVerdict(isSilent && state === 'blocked')
  }
}

async function stateOf(address: Address, tag: Tag): Promise<'working' | 'blocked' | 'idle' | 'unreachable'> {
  let probe: Connection | undefined
  const timer = setTimeout(() => probe?.destroy(), 2 * address.timeoutMs)
  try {
    probe = await Connection.open(address)
    const [activity] = await probe.query<{ isBlocked: boolean | null }>(ACTIVITY, [tag.name])
    if (!activity?.isBlocked) return activity ? 'working' : 'idle'
    await probe.query(END_ABANDONED, [tag.name, tag.prefix, `${address.timeoutMs} ms`])
    return 'blocked'
  } catch (error) {
    // A server with no connection to spare is alive, and may well be at work.
    return isServerError(error) ? 'working' : 'unreachable'
  } finally {
    clearTimeout(timer)
    probe?.close()
  }
}
