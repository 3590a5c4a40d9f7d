// Decides when the interval follows its candidates. It is a pure function of them and of time.

export interface Strategy {
  /** A candidate is out of range if it differs from the interval by more than this share of that. */
  allowRange: number | undefined
  changeIntervalMs: number | undefined
  /** Only with both of the others. */
  debounce: boolean
}

export interface Policy {
  readonly intervalMs: number
  /** Why the interval last changed. It completes a sentence that names the new one. */
  readonly reason: string
  /** Where the present period ends, and its smallest candidate that counts. */
  readonly periodEndsAt: number
  readonly smallest?: number
  /** The candidate that later ones have yet to confirm. */
  readonly pending?: { candidate: number; since: number }
}

const DEFAULT_RANGE = 0.2

export function begin({ changeIntervalMs, debounce }: Strategy, intervalMs: number, now: number): Policy {
  return { intervalMs, reason: '', periodEndsAt: debounce ? Infinity : now + (changeIntervalMs ?? Infinity) }
}

/** Time has come to `now`, and with a candidate if there is a report. */
export function advance(strategy: Strategy, before: Policy, now: number, candidate?: number): Policy {
  const { allowRange, changeIntervalMs, debounce } = strategy
  const policy = now >= before.periodEndsAt ? endPeriod(changeIntervalMs!, before, now) : before
  if (candidate === undefined) return policy
  if (debounce) return debounced(allowRange!, changeIntervalMs!, policy, now, candidate)
  if (changeIntervalMs === undefined) {
    const range = allowRange ?? DEFAULT_RANGE
    if (isWithin(range, policy.intervalMs, candidate)) return policy
    return { ...policy, intervalMs: candidate, reason: `which is more than ${Math.round(100 * range)}% away` }
  }
  if (allowRange !== undefined && isWithin(allowRange, policy.intervalMs, candidate)) return policy
  return { ...policy, smallest: Math.min(policy.smallest ?? Infinity, candidate) }
}

function endPeriod(periodMs: number, policy: Policy, now: number): Policy {
  const { intervalMs, reason, smallest = intervalMs, periodEndsAt } = policy
  return {
    intervalMs: smallest,
    reason: smallest === intervalMs ? reason : `the smallest candidate of the last ${periodMs / 1000} s`,
    periodEndsAt: periodEndsAt + periodMs * (Math.floor((now - periodEndsAt) / periodMs) + 1),
  }
}

/** Only a report can confirm a candidate: silence after a spike says nothing. */
function debounced(range: number, forMs: number, policy: Policy, now: number, candidate: number): Policy {
  const { intervalMs, pending } = policy
  if (!pending || !isWithin(range, pending.candidate, candidate)) {
    return {
      ...policy,
      pending: isWithin(range, intervalMs, candidate) ? undefined : { candidate, since: now },
    }
  }
  if (now - pending.since < forMs) return policy
  const reason = `near which the candidates have stayed for ${forMs / 1000} s`
  return { ...policy, intervalMs: pending.candidate, reason, pending: undefined }
}

function isWithin(range: number, reference: number, candidate: number): boolean {
  return Math.abs(candidate - reference) <= range * reference
}
