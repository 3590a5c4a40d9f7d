// Lets a format that wraps another say which fields it needs, so that no other field can make a message bad.
import type { MessageFormat } from '../../contracts/message-format.js'

/** Names the fields to read: each one whole, or only some of its own. */
export type Wanted = ReadonlyMap<string, Wanted | undefined>

type Make = (wanted?: Wanted) => MessageFormat<unknown>

const makers = new WeakMap<object, Make>()

/** Makes a format that reads all fields, and remembers how to make one that reads fewer. */
export function narrowable(make: Make): MessageFormat<unknown> {
  const format = make()
  makers.set(format, make)
  return format
}

/** Returns a format that reads at least the wanted fields. */
export function narrowed(format: MessageFormat<unknown>, wanted: Wanted): MessageFormat<unknown> {
  return makers.get(format)?.(wanted) ?? format
}
