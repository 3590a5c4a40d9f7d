// For every edit, the running sum of the bytes that its user has changed.
import { defineJob, fileSink, fileSource, generate, jsonl, param, printSink, valueState } from 'streamrun'
import { eventFormat, inventEdit } from './wiki/edits.js'
import { leaderboard, type Total } from './wiki/leaderboard.js'

export default defineJob({
  name: 'wiki-diffs',
  description: 'For every Wikipedia edit, the running sum of the bytes that its user has changed',
  params: {
    input: param
      .string('File, folder or glob of edits, or - for stdin; without it, edits are invented')
      .optional(),
    output: param
      .string('Folder for the totals, or - for stdout; without it, the top ten are shown')
      .optional(),
    unit: param.choice(['bytes', 'kb'], 'Unit of the totals').default('bytes'),
    rate: param.number('Edits a second').optional(),
    count: param.number('How many edits to invent').default(1_000_000),
    encoding: param.string('Encoding of the input, if it is not UTF-8 or UTF-16').optional(),
    onBadRecord: param.choice(['fail', 'skip'], 'What to do with a line that cannot be read').default('fail'),
  },
  build(flow, { input, output, unit, rate, count, encoding, onBadRecord }) {
    const source =
      input !== undefined
        ? fileSource(input, eventFormat, { rate, encoding, onBadRecord })
        : generate(inventEdit, { count, rate })
    const bytesPerUnit = unit === 'kb' ? 1024 : 1

    const totals = flow
      .read(source)
      .uid('edits')
      .keyBy((event) => event.user)
      .state({ bytes: valueState({ initial: 0 }) })
      .process<Total>({
        onRecord({ delta }, { key, state, emit }) {
          if (delta === undefined) return
          const total = state.bytes.get() + delta
          state.bytes.set(total)
          emit({ user: key, total: total / bytesPerUnit })
        },
      })
      .uid('diffs')

    if (output !== undefined)
      totals.write(output === '-' ? printSink() : fileSink(output, jsonl())).uid('totals')
    else totals.write(leaderboard(unit)).uid('leaderboard').parallelism(1)
  },
})
