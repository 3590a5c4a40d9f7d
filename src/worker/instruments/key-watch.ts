// Warns when a step's restored keys were all of one type and its new ones are of another. The number 42 and the string
// '42' are different keys, so an edit of the keyBy function or of a format leaves all the old state unused.
import { isSameKeyType } from '../../codec/key.js'
import type { Key } from '../../contracts/handlers.js'
import type { RestoredKeys } from '../../protocol/worker-messages.js'
import type { KeyTable } from '../../state/key-table.js'
import { show } from '../../support/errors.js'
import type { ChainedOperator } from '../task/chained-operator.js'

export class KeyWatch {
  private readonly watched: { head: ChainedOperator; table: KeyTable; examples: Key[] }[] = []

  /** Begins to note the keys of those operators. Make it before their state is restored. */
  constructor(heads: ChainedOperator[]) {
    for (const head of heads) {
      const table = head.operator.store?.table
      // A lookup's store is its table's, which is watched already.
      if (!table || Object.keys(head.step.traits.states).length === 0) continue
      const examples: Key[] = []
      table.onNewKey = (key) => noteExample(examples, key)
      this.watched.push({ head, table, examples })
    }
  }

  get restoredKeys(): RestoredKeys[] {
    return this.watched.map(({ head, examples }) => ({ uid: head.step.uid, examples }))
  }

  /** Compares all further keys with those that the step's subtasks, on any thread, have restored. */
  compareWith(all: RestoredKeys[]): void {
    for (const { head, table } of this.watched) {
      const examples: Key[] = []
      for (const key of all.flatMap(({ uid, examples }) => (uid === head.step.uid ? examples : [])))
        noteExample(examples, key)
      const [restored] = examples
      const check = (key: Key): void => {
        if (isSameKeyType(key, restored!)) return
        table.onNewKey = undefined
        head.context.warn(
          'key type',
          `has restored only keys like ${show(restored)}, and now gets ${show(key)}, which is of another type and so finds none of their state. Have keyBy return the old type, or give the step a new uid to begin empty.`,
        )
      }
      table.onNewKey = examples.length === 1 ? check : undefined
    }
  }
}

/** Keeps the first key, and the first of another type. */
function noteExample(examples: Key[], key: Key): void {
  if (key === null || examples.length > 1) return
  if (examples.length === 0 || !isSameKeyType(key, examples[0]!)) examples.push(key)
}
