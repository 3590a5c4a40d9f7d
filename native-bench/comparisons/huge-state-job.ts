// Gives each key a kilobyte of its own, and then reads every key twice and fails if one is wrong.
import { createHash } from 'node:crypto'
import { defineJob, discardSink, generate, param, valueState } from 'streamrun'

const VALUE_BYTES = 1000

function valueOf(key: number): string {
  return createHash('shake128', { outputLength: VALUE_BYTES / 2 })
    .update(`${key}`)
    .digest('hex')
}

export default defineJob({
  name: 'huge-state',
  params: { keys: param.number('A multiple of the parallelism, so that one subtask reads all of a key') },
  build(flow, { keys }) {
    flow
      .read(generate((index) => index, { count: 3 * keys }))
      .uid('indexes')
      .keyBy((index) => index % keys)
      .state({ text: valueState<string>() })
      .process({
        onRecord(index, { key, state }) {
          if (index < keys) state.text.set(valueOf(key))
          else if (state.text.get() !== valueOf(key)) throw new Error(`The key ${key} is wrong`)
        },
      })
      .uid('texts')
      .write(discardSink())
  },
})
