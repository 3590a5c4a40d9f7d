// Where a task's records come from: a source's readers, or the channels of its exchanges.

export interface Feed {
  /** How many records it has pushed into the chain. */
  readonly records: number
  readonly ended: boolean
  /** When it will have more without anyone ringing the doorbell; Infinity if never. */
  readonly wakeAt: number
  /** It has pushed all that belongs to the checkpoint that is being taken. */
  readonly atBarrier: boolean
  /** Pushes about `limit` records at most, fewer under back-pressure. Says whether more may be at hand. */
  pump(limit: number): boolean
  /** The task has saved its state, and takes what follows the barrier. */
  passBarrier?(): void
  /** In their saved form, for the splits that have been open since the last call. */
  positions?(): { split: number; position: unknown }[]
  close?(): Promise<void>
}
