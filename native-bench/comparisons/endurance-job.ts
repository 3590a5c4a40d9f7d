// Every kind of state that should come and go, over keys that never return.
import { defineJob, fileSink, generate, jsonl, mapState, param, session, sliding, tumbling } from 'streamrun'
import { below } from '../../jobs/common/random.js'

const RATE = 10_000

export default defineJob({
  name: 'endurance',
  params: { output: param.string('Folder for the counts') },
  build(flow, { output }) {
    // A key is in use for about ten seconds, and gets ten records.
    const visits = flow
      .read(
        generate(
          (i) => ({
            user: `user-${Math.floor(i / 10) + below(RATE, 2 * i)}`,
            at: (1000 * i) / RATE - below(900, 2 * i + 1),
          }),
          { rate: RATE },
        ),
        { timestamp: ({ at }) => at, maxDelay: '1s' },
      )
      .keyBy(({ user }) => user)

    const sessions = visits.window(session('2s')).count()
    const recent = visits.window(sliding('10s', '5s'), { allowedLateness: '2s' }).count()
    const pairs = sessions
      .keyBy(({ key }) => key)
      .intervalJoin(
        recent.keyBy(({ key }) => key),
        { from: 0, to: '5s' },
      )
    const farewells = visits.state({ seen: mapState<number, true>({ ttl: '5s' }) }).process<number>({
      onRecord({ at }, { state, eventTimers }) {
        state.seen.set(at, true)
        eventTimers.set(at + 3000)
      },
      onTimer: (_, { state, emit }) => emit(state.seen.size),
    })
    farewells
      .union(pairs.map(({ left }) => left.value))
      .windowAll(tumbling('10s'))
      .count()
      .write(fileSink(output, jsonl()))
  },
})
