// Says what JSON's numbers and strings become. The fast and the plain way to read a line share these rules.
import { DECLARE_BIGINT, Doubts } from '../doubts.js'
import type { ScalarField } from '../fields.js'
import { bigintOf } from '../integers.js'
import { epochMs } from '../time/epoch.js'
import { readTime } from '../time/timestamp.js'

export type Integers = 'number' | 'bigint'

/** Matches epoch milliseconds of 2001 to 2286. With more or fewer digits, text may be another unit, or a date. */
const QUOTED_MS = /^[1-9]\d{12}$/

export class Scalars {
  readonly doubts = new Doubts()

  /** `remedy` tells how to keep an integer exact that no field declares. */
  constructor(
    private readonly integers: Integers,
    private readonly remedy: string,
  ) {}

  /** Returns the value of a number that no field declares. `name` is that of the nearest member around it. */
  undeclared(digits: string, name: string): number | bigint {
    const isBig =
      this.integers === 'bigint' && !Number.isSafeInteger(Number(digits)) && /^-?\d+$/.test(digits)
    return isBig ? bigintOf(digits, name)! : this.doubts.number(digits, name, this.remedy)
  }

  /** Returns the field's value for a number, or undefined if the field does not take it. */
  fromDigits({ type, path }: ScalarField, digits: string): unknown {
    switch (type) {
      case 'number':
        return this.doubts.number(digits, path, DECLARE_BIGINT)
      case 'string':
        return /\d$/.test(digits) ? digits : undefined
      case 'bigint':
        return bigintOf(digits, path)
      case 'boolean':
      case 'json':
        return undefined
      default: {
        const ms = type === 'timestamp' ? Number(digits) : epochMs(digits, type)
        return Number.isFinite(ms) ? this.doubts.time(ms!, type, path) : undefined
      }
    }
  }

  /** Returns the field's value for a string, or undefined if the field does not take it. */
  fromString(field: ScalarField, text: string): unknown {
    switch (field.type) {
      case 'string':
        return text
      case 'bigint':
        return bigintOf(text, field.path)
      case 'timestamp':
        return QUOTED_MS.test(text) ? Number(text) : readTime(text)
      case 'timestamp:s':
      case 'timestamp:us':
      case 'timestamp:ns':
        // Writers that know JavaScript's limit put a long count in quotes.
        return /^-?\d+(\.\d+)?$/.test(text) ? this.fromDigits(field, text) : readTime(text)
      default:
        return undefined
    }
  }
}
