// The taxi rides that have not ended within a given time of their start.
import { defineJob, param, valueState } from 'streamrun'
import { ioParams, sinkOf, sourceOf } from './common/io.js'
import { inventRide, isStart, rideFormat, rideTime } from './taxis/taxis.js'

export default defineJob({
  name: 'long-rides',
  description: 'The taxi rides that have not ended within a given time of their start',
  params: {
    ...ioParams('ride events', 20_000),
    maxDuration: param.duration('The longest ride that is not long').default(2 * 3_600_000),
  },
  build(flow, { output, maxDuration, ...input }) {
    flow
      .read(sourceOf(input, rideFormat, inventRide), rideTime)
      .uid('rides')
      .map((ride) => ({ rideId: ride.rideId, time: ride.time, isStart: isStart(ride) }))
      .keyBy((event) => event.rideId)
      .state({ first: valueState<{ time: number; isStart: boolean }>() })
      .process<{ rideId: number }>({
        // Either event may come first. The second decides by the times alone, since the timer may not have fired yet.
        onRecord({ time, isStart }, { key, state, eventTimers, emit }) {
          const first = state.first.get()
          if (!first) {
            state.first.set({ time, isStart })
            eventTimers.set(time + maxDuration)
          } else if (first.isStart !== isStart) {
            if (Math.abs(time - first.time) > maxDuration) emit({ rideId: key })
            eventTimers.delete(first.time + maxDuration)
            state.first.clear()
          }
        },
        onTimer(_, { key, state, emit }) {
          if (state.first.get()?.isStart) emit({ rideId: key })
          state.first.clear()
        },
      })
      .uid('long-rides')
      .write(sinkOf(output))
      .uid('alerts')
  },
})
