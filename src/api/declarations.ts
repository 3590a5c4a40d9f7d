// State and side outputs, as a job declares them.
import { PortableWriter } from '../codec/portable.js'
import { messageOf, StreamrunError } from '../model/errors.js'
import type { Dictionary, Key, List, SideOutput, State, Value } from '../model/handlers.js'
import { checkName } from './checks.js'

/** Every key gets its own copy of `initial`. */
export function valueState<V>(options: { initial: V }): State<Value<V>>
export function valueState<V>(): State<Value<V, V | undefined>>
export function valueState({ initial }: { initial?: unknown } = {}): State<Value<unknown>> {
  try {
    new PortableWriter('bytes').toPortable(initial)
  } catch (error) {
    throw new StreamrunError(`valueState's initial value must be fit to be a record. ${messageOf(error)}`)
  }
  return { kind: 'value', initial }
}

export function listState<V>(): State<List<V>> {
  return { kind: 'list' }
}

export function mapState<K extends Key, V>(): State<Dictionary<K, V>> {
  return { kind: 'map' }
}

/** A further output of a step: write to it with `emitTo`, and read it with `side`. */
export function sideOutput<S>(name: string): SideOutput<S> {
  checkName('sideOutput', name)
  return { name }
}
