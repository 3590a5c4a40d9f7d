// Matches the names in a header to the declared fields.
import { FatalError } from '../../support/errors.js'
import type { ScalarField } from '../fields.js'

/** Normalizes a name, so that `Ride ID`, `ride_id` and `rideId` are equal. */
export function looseName(name: string): string {
  return name
    .normalize()
    .toLowerCase()
    .replace(/[\s_-]/g, '')
}

/** Returns each field's candidate columns. A column with a field's exact name wins, and belongs to no other field. */
function placesOf(fields: ScalarField[], names: string[]): number[][] {
  const loose = names.map((name) =>
    fields.some((field) => field.name === name) ? undefined : looseName(name),
  )
  return fields.map(({ name }) =>
    names.includes(name) ? indexesOf(name, names) : indexesOf(looseName(name), loose),
  )
}

function indexesOf(name: string, names: (string | undefined)[]): number[] {
  return [...names.keys()].filter((i) => names[i] === name)
}

export function fieldsNamedBy(names: string[], fields: ScalarField[]): ScalarField[] {
  const places = placesOf(fields, names)
  return fields.filter((_, i) => places[i]!.length > 0)
}

/** Returns each field's column index, or undefined for an optional field that has no column. */
export function columnsOf(fields: ScalarField[], names: string[]): (number | undefined)[] {
  return placesOf(fields, names).map((places, i) => {
    if (places.length > 1) throw repeatedColumn(fields[i]!.name, places)
    return places[0]
  })
}

/** Makes a string field of each column, except unnamed ones at the end, for when no fields are declared. */
export function textFields(names: string[]): ScalarField[] {
  const places = new Map<string, number>()
  return names.slice(0, names.findLastIndex(Boolean) + 1).map((name, i) => {
    if (places.has(name)) throw repeatedColumn(name, [places.get(name)!, i])
    places.set(name, i)
    return { name, path: name, type: 'string', optional: false }
  })
}

/** Whether two rows hold the same names, in any order. With `isLoose`, names are compared as by `looseName`. */
export function sameNames(a: string[], b: string[], isLoose: boolean): boolean {
  const sorted = (names: string[]): string =>
    JSON.stringify((isLoose ? names.map(looseName) : names).toSorted())
  return sorted(a) === sorted(b)
}

function repeatedColumn(name: string, places: number[]): FatalError {
  return new FatalError(
    `The header has the column ${JSON.stringify(name)} more than once, as cells ${places.map((i) => i + 1).join(' and ')}. Rename all but one.`,
  )
}
