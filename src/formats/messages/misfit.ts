// Explains why a record cannot be written with a schema.
import { FatalError, show } from '../../support/errors.js'

/** A value that is not of its type. It is no Error, since trying a union's branches makes many and needs no stack. */
export class Misfit {
  private readonly path: (string | number)[] = []

  constructor(
    private readonly value: unknown,
    private readonly expected: string,
  ) {}

  get isNested(): boolean {
    return this.path.length > 0
  }

  /** Notes the field, key or index at which the value was found, from the innermost outwards. */
  within(step: string | number): this {
    this.path.unshift(step)
    return this
  }

  toError(language: string): FatalError {
    const what = this.isNested ? `its field "${this.path.join('.')}"` : 'it'
    return new FatalError(
      `The record does not fit the ${language} schema: ${what} is ${show(this.value)}, but must be ${this.expected}.`,
    )
  }
}

/** Whether the value's own members are its content, as they are not in an array, a Map, a Date or bytes. */
export function hasMembers(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]'
}

/** Whether the value is a number that 32 bits would at most round, and not turn into an infinity. */
export function fitsFloat(value: unknown): value is number {
  return typeof value === 'number' && Number.isFinite(Math.fround(value)) === Number.isFinite(value)
}
