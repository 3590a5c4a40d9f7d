// How long to wait before connecting again.

const FIRST_MS = 500
const LONGEST_MS = 30_000
/** What a server asks for is kept between these, so that the source neither spins nor sleeps for good. */
const LEAST_ASKED_MS = 10
const MOST_ASKED_MS = 3_600_000

export class Backoff {
  /** The first wait. The stream's `retry:` field sets it. */
  firstMs = FIRST_MS
  /** Since a connection was last of use. */
  waits = 0

  /** Jitter only adds, so that no wait is shorter than the server has asked for. */
  nextMs(retryAfterMs = 0, jitter = Math.random()): number {
    const doubled = Math.min(Math.max(this.firstMs, LEAST_ASKED_MS) * 2 ** this.waits++, LONGEST_MS)
    const asked = Math.min(Math.max(this.firstMs, retryAfterMs), MOST_ASKED_MS)
    return Math.max(doubled, asked) * (1 + jitter / 2)
  }
}
