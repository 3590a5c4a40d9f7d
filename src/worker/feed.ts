// Where a task's records come from: a source's readers, or the channels of its exchanges.

export interface Feed {
  /** How many records it has pushed into the chain. */
  readonly records: number
  readonly ended: boolean
  /** When it will have more without anyone ringing the doorbell; Infinity if never. */
  readonly wakeAt: number
  /** Pushes about `limit` records at most, fewer under back-pressure. Says whether more may be at hand. */
  pump(limit: number): boolean
  close?(): Promise<void>
}
