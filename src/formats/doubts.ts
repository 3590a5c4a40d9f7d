// Warns of values that were read as the job asked, but are probably not what their writer meant.
import { warn } from '../support/warnings.js'
import type { TimeType } from './fields.js'
import { isRounded } from './integers.js'
import { likelierType, UNITS } from './time/epoch.js'

/** The most warnings of one format. Where ids are an object's keys, there would be no end of fields to name. */
const MAX_WARNINGS = 10

export const DECLARE_BIGINT = "Declare it as 'bigint' or 'string'."

export class Doubts {
  private readonly warned = new Set<string>()

  /** Returns the number that the digits spell, and warns if that rounds an integer. */
  number(digits: string, name: string, remedy: string): number {
    const value = Number(digits)
    if (
      Math.abs(value) > Number.MAX_SAFE_INTEGER &&
      this.mayWarn(`rounded ${name}`) &&
      isRounded(digits, value)
    ) {
      const shown = digits.length > 40 ? `${digits.slice(0, 40)}...` : digits
      this.warn(
        `rounded ${name}`,
        `${subject(name)} holds the integer ${shown}, which is rounded, since a number is exact only up to 2^53. Different ids may become one. ${remedy}`,
      )
    }
    return value
  }

  /** Returns `ms`, which was read from a count of the type's unit, and warns if the count looks like another unit's. */
  time(ms: number, type: TimeType, name: string): number {
    const likelier = likelierType(ms, type)
    if (likelier && this.mayWarn(`unit ${name}`)) {
      const year = 1970 + Math.floor(ms / (365.2425 * 86_400_000))
      this.warn(
        `unit ${name}`,
        `${subject(name)} is read as epoch ${UNITS[type].name}, which gives a time in the year ${year}. If it counts ${UNITS[likelier].name}, declare it as '${likelier}'.`,
      )
    }
    return ms
  }

  private mayWarn(topic: string): boolean {
    return this.warned.size < MAX_WARNINGS && !this.warned.has(topic)
  }

  private warn(topic: string, message: string): void {
    this.warned.add(topic)
    warn(topic, message)
  }
}

function subject(name: string): string {
  return name === '' ? 'A record' : `The field ${JSON.stringify(name.slice(0, 100))}`
}
