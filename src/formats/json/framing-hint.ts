// Tells a user of `jsonl` whose file is not JSON Lines which format reads it.
import { FatalError, messageOf } from '../../support/errors.js'

/** Matches a line that opens an array or an indented document, or on which one document follows another. */
const OTHER_FRAMING = /^\s*(?:\[(?:\s*[{["]|\s*$)|\{\s*$)|\}\s*\{/
/** Only so much of a line is looked at, since it may be long. */
const SAMPLE_CHARACTERS = 4096

/** Returns the reason why a line of a file is bad, with a hint if the line looks like a part of a larger document. */
export function withFramingHint(error: unknown, text: string): unknown {
  if (error instanceof FatalError || !OTHER_FRAMING.test(text.slice(0, SAMPLE_CHARACTERS))) return error
  return new Error(
    `${messageOf(error)}; if the file holds an array, or documents that are not one to a line, read it with json()`,
  )
}
