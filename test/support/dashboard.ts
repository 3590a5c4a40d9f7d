// A real job with its dashboard.
import { request } from 'node:http'
import { jobFolder, start, until } from './cli.js'

export const COUNTING = `
  .keyBy((r) => r.key).state({ n: valueState({ initial: 0 }) })
  .process({ onRecord(r, { key, state, emit }) { state.n.set(state.n.get() + 1); emit({ key, n: state.n.get() }) } })
  .uid('counts')`

export const ENDLESS = `flow.read(generate((i) => ({ key: 'k' + (i % 20) }), { rate: 2000 })).uid('in')${COUNTING}.write(discardSink())`

/** A function with this in it is too long for V8 to inline, and so keeps its own frame in a profile. */
export const NEVER_INLINED = 'x += Math.sqrt(x);'.repeat(50)
/** `burn` stands on line 1 of the job, and its loop too. */
export const BURN = `function burn(n) { let x = 0; for (let i = 0; i < 50000; i++) x += Math.sqrt(i + n); ${NEVER_INLINED} return x }`

export async function watched(body, flags = [], options = {}) {
  const cwd = options.cwd ?? jobFolder(body, options)
  const job = start(['job.ts', '--ui', '0', '-p', '2', '--checkpoint-interval', '200ms', ...flags], {
    cwd,
    ...options,
  })
  await job.sees('stderr', /dashboard is at http\S+\//)
  const [url] = /http\S+\//.exec(job.output.stderr)

  /** Not by `fetch`, which would not send a Host of our choice. */
  const send = (path, { method = 'GET', headers = {}, body } = {}) =>
    new Promise((resolve, reject) => {
      const sent = request(new URL(path, url), { method, headers, agent: false }, async (response) => {
        const text = Buffer.concat(await response.toArray()).toString()
        const isJson = response.headers['content-type']?.includes('application/json')
        resolve({
          status: response.statusCode,
          headers: response.headers,
          text,
          json: isJson && JSON.parse(text),
        })
      })
      sent.on('error', reject).end(body)
    })
  const get = async (path) => (await send(path)).json
  const withToken = async () => ({ authorization: `Bearer ${(await get('api/session')).token}` })
  return {
    ...job,
    cwd,
    url,
    send,
    get,
    post: async (path, body = {}) =>
      send(path, { method: 'POST', headers: await withToken(), body: JSON.stringify(body) }),
    lookUp: async (query) => send(`api/state?${new URLSearchParams(query)}`, { headers: await withToken() }),
    /** Gives the first answer that fits. */
    when: (fits, path = 'api/job') => until(() => get(path).then((view) => fits(view) && view)),
  }
}

export const isRunning = ({ status, recordsIn }) => status === 'running' && recordsIn > 0
export const hasEnded = ({ endedAt }) => endedAt !== null

/** For a job's top: `block` holds the thread for that long without using a core, and gives 1. */
export const BLOCK =
  'const block = (ms) => (Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms), 1);'

/** A step "slow" that writes to a transactional sink, whose methods do nothing unless `methods` replaces them. */
export const writingTo = (methods) =>
  `.write({ name: 'database', open: (subtask) => ({ write() {}, prepare: () => 1, commit() {}, ${methods} }) }).uid('slow')`

/**
 * For a job's top: `gated` makes a source that gives each split's records, and then stays silent. As a table's source,
 * it has caught up once there is a file called `gate`.
 */
export const GATED = `import { existsSync } from 'node:fs';
  const gated = (gate, splits) => ({ name: 'gated', splits: () => Object.keys(splits).map((id) => ({ id })),
    open: ({ id }, at = 0) => ({ position: () => at, get hasCaughtUp() { return at === splits[id].length && existsSync(gate) },
      read: (out) => (at < splits[id].length ? (out.emit(splits[id][at++]), 'more') : new Promise(() => {})) }) });`

/** A job with `GATED`, whose table "customers" loads until there is a file of that name. */
export const LOADING = `
  const customers = flow.table(gated('customers', { all: Array.from({ length: 1500 }, (_, i) => i) }), { key: (i) => i % 1200 }).uid('customers')
  const rules = flow.table(fromArray([1, 2, 3, 4, -4]), { key: Math.abs, value: (n) => (n < 0 ? null : n), broadcast: true }).uid('rules')
  flow.read(generate((i) => i, { rate: 200 })).uid('orders').lookup(customers, (i) => i).uid('enrich')
    .lookup(rules, () => 1).uid('first').lookup(rules, () => 2).uid('second').write(discardSink())`
