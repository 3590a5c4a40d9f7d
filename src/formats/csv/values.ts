// Reads a cell as a field's type, or says why it cannot be. Each method is named after its type.
import { messageOf, show } from '../../support/errors.js'
import { DECLARE_BIGINT } from '../doubts.js'
import type { ScalarField, TimeType } from '../fields.js'
import { bigintOf } from '../integers.js'
import { readPlainly } from '../json/plain-reader.js'
import { Scalars } from '../json/scalars.js'
import { UNITS } from '../time/epoch.js'
import type { PlainTimes } from '../time/plain.js'
import type { Cells } from './cells.js'
import type { Dialect } from './dialect.js'
import { spelledNumber } from './numbers.js'
import { spelledTime } from './times.js'

const BOOLEANS = new Map([
  ['true', true],
  ['false', false],
  ['t', true],
  ['f', false],
  ['yes', true],
  ['no', false],
  ['1', true],
  ['0', false],
])

/** Matches what R, databases, pandas and spreadsheets write for no value. */
const NO_VALUE = /^(?:NA|#?N\/A|<NA>|NaN|NaT|null|nil|none|\\N|-|\?)$/i

export class CellValues {
  private readonly scalars = new Scalars('number', "Declare its column as a 'string', and parse that.")
  private readonly doubts = this.scalars.doubts

  number(cells: Cells, i: number, field: ScalarField, dialect: Dialect): number {
    const plain = cells.number(i, dialect.decimal)
    if (!Number.isNaN(plain)) return plain
    const text = cells.text(i).trim()
    const spelled = spelledNumber(text, dialect, field.name)
    if (spelled !== undefined)
      return /^[+-]?\d+$/.test(text) ? this.doubts.number(text, field.name, DECLARE_BIGINT) : spelled
    const hint = /^-?[\d.,]*[.,]\d+$/.test(text) ? " (see csv's decimal option)" : ''
    return refuse(field, text, `a number such as -1234${dialect.decimal ?? '.'}5${hint}`)
  }

  bigint(cells: Cells, i: number, field: ScalarField): bigint {
    const text = cells.text(i).trim()
    // Only with more or fewer zeros than three is 1.000 certainly not a thousand.
    const value = /^[+-]?\d{1,3}\.000$/.test(text) ? undefined : bigintOf(text, field.name)
    return value ?? refuse(field, text, 'an integer, in digits alone')
  }

  timestamp(cells: Cells, i: number, field: ScalarField, dialect: Dialect, times: PlainTimes): number {
    const type = field.type as TimeType
    const plain = times.read(cells.raw, cells.start(i), cells.end(i))
    if (!Number.isNaN(plain)) return plain
    const isEpoch = type === 'timestamp' && dialect.epochFields?.includes(field.name)
    const count = isEpoch ? cells.number(i, undefined) : NaN
    if (!Number.isNaN(count)) return this.doubts.time(count, type, field.name)
    const text = cells.text(i).trim()
    const time = spelledTime(text, dialect, field.name, type, this.doubts)
    if (time !== undefined) return time
    const hint = dialect.dateOrder ? `, or a ${dialect.dateOrder} date (see csv's dateOrder option)` : ''
    return refuse(field, text, `epoch ${UNITS[type].name} or a time such as 2024-01-31 12:00:00${hint}`)
  }

  boolean(cells: Cells, i: number, field: ScalarField): boolean {
    const text = cells.text(i).trim()
    return BOOLEANS.get(text.toLowerCase()) ?? refuse(field, text, 'true or false')
  }

  json(cells: Cells, i: number, field: ScalarField): unknown {
    const text = cells.text(i)
    let value
    try {
      value = readPlainly(text, undefined, this.scalars, field.name)
    } catch (error) {
      throw new Error(
        `in the field ${JSON.stringify(field.name)}, ${messageOf(error)}${nullsHint(field, text)}`,
        { cause: error },
      )
    }
    return value === undefined ? refuse(field, '', 'JSON') : value
  }

  refuseNull(cells: Cells, i: number, { name }: ScalarField): never {
    throw new Error(
      `the field ${JSON.stringify(name)} has no value, since ${show(cells.text(i))} is among csv's nulls; a ? after its type would allow that`,
    )
  }
}

function refuse(field: ScalarField, text: string, expected: string): never {
  const found =
    text === '' ? 'empty; a ? after its type would allow that' : show(text) + nullsHint(field, text)
  throw new Error(`the field ${JSON.stringify(field.name)} must be ${expected}, but is ${found}`)
}

function nullsHint({ optional }: ScalarField, text: string): string {
  if (!NO_VALUE.test(text)) return ''
  return `; if that means no value, set csv's nulls to ${show([text])}${optional ? '' : ', and put a ? after the type'}`
}
