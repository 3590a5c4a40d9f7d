// Writes all of a batch that the database takes, and finds the rows that it does not. A part that is refused is rolled
// back to a savepoint and halved, until single rows remain. The halves go in the order in which their rows came, so a
// row is never refused merely because a batch was reordered.
import { countOf, joined, split, type Rows } from './batch.js'
import type { Connection } from './connection.js'
import { deferrableOf, isRefusal, reasonOf } from './faults.js'
import type { Apply } from './statements.js'

export interface Refusal {
  row: Rows
  reason: string
}

/** A part of the batch. If it has a reason, it is a single row that was refused. */
interface Part {
  rows: Rows
  reason: string | undefined
}

interface Objection {
  reason: string
  /** The deferred constraints to check, as SQL, to meet this objection again and as few others as may be. */
  constraints: string
}

const [ALL, UNDO] = ['ALL', 'ROLLBACK TO part; RELEASE part']

export class Sieve {
  /** Whether a deferred constraint has failed. A row that was refused alone may then be fine beside later ones. */
  private hasDeferredFault = false

  constructor(
    private readonly connection: Connection,
    private readonly apply: Apply,
    /** Whether one refusal is all that is wanted, since the transaction will then be rolled back. */
    private readonly stopsAtFirst: boolean,
  ) {}

  async write(rows: Rows): Promise<Refusal[]> {
    await this.connection.query('SAVEPOINT whole')
    const parts = await this.sift(rows)
    const refused = parts.filter(isRefused)
    if (!this.hasDeferredFault || refused.length === 0) return refused.map(refusalOf)
    const culprits = await this.culpritsAmong(refused)
    if (culprits.size === refused.length) return refused.map(refusalOf)
    await this.connection.query('ROLLBACK TO whole')
    const rest = await this.sift(rowsOf(parts.filter((part) => !culprits.has(part))))
    return [...culprits, ...rest.filter(isRefused)].map(refusalOf)
  }

  private async sift(rows: Rows, parts: Part[] = []): Promise<Part[]> {
    const objection = await this.attempt(rows, ALL, 'keep')
    const count = countOf(rows)
    if (!objection || count === 1) parts.push({ rows, reason: objection?.reason })
    else {
      for (const half of split(rows, count >> 1)) {
        const isSettled = this.stopsAtFirst && !this.hasDeferredFault && parts.some(isRefused)
        if (!isSettled) await this.sift(half, parts)
      }
    }
    return parts
  }

  /** Returns the rows that are to blame, as against those that only lacked each other. */
  private async culpritsAmong(refused: Part[]): Promise<Set<Part>> {
    const culprits = new Set<Part>()
    for (
      let suspects = refused;
      suspects.length > 0;
      suspects = suspects.filter((part) => !culprits.has(part))
    ) {
      const objection = await this.attempt(rowsOf(suspects), ALL, 'undo')
      if (!objection) break
      const { reason } = objection
      const culprit = await this.causeOf(objection, suspects)
      culprits.add(Object.assign(culprit, { reason }))
    }
    return culprits
  }

  /** Finds the row for whose sake the suspects meet an objection together. */
  private async causeOf({ reason, constraints }: Objection, suspects: Part[]): Promise<Part> {
    const known = suspects.find((part) => part.reason === reason)
    if (known) return known
    const meetsIt = async (parts: Part[]): Promise<boolean> =>
      parts.length > 0 && (await this.attempt(rowsOf(parts), constraints, 'undo'))?.reason === reason
    // Alone, the row may have broken another constraint first.
    for (const suspect of suspects) if (await meetsIt([suspect])) return suspect
    // Rows clash with each other, as under a unique index, and the later one gives way.
    for (const suspect of suspects.toReversed())
      if (!(await meetsIt(suspects.filter((part) => part !== suspect)))) return suspect
    return suspects.at(-1)!
  }

  /** Writes the rows and checks the constraints. Rows that are refused are always undone. */
  private async attempt(
    rows: Rows,
    constraints: string,
    then: 'keep' | 'undo',
  ): Promise<Objection | undefined> {
    const { connection } = this
    let isApplied = false
    await connection.query('SAVEPOINT part; SET CONSTRAINTS ALL DEFERRED')
    try {
      await this.apply(rows)
      isApplied = true
      await connection.query(
        `SET CONSTRAINTS ${constraints} IMMEDIATE; ${then === 'keep' ? 'RELEASE part' : UNDO}`,
      )
      return undefined
    } catch (error) {
      if (!isRefusal(error)) throw error
      this.hasDeferredFault ||= isApplied
      await connection.query(UNDO)
      return { reason: reasonOf(error), constraints: (isApplied && deferrableOf(error)) || ALL }
    }
  }
}

function isRefused({ reason }: Part): boolean {
  return reason !== undefined
}

function rowsOf(parts: Part[]): Rows {
  return joined(parts.map(({ rows }) => rows))
}

function refusalOf({ rows, reason }: Part): Refusal {
  return { row: rows, reason: reason! }
}
