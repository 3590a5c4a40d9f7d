// Pairs each taxi ride with its fare, and lets go of whatever finds no partner in time.
import { defineJob, param, sideOutput, valueState } from 'streamrun'
import { ioParams, sinkOf, sourceOf } from './common/io.js'
import { fareFormat, fareTime, inventFare, inventRide, isStart, rideFormat, rideTime } from './taxis/taxis.js'
import type { Fare, Ride } from './taxis/taxis.js'

const unmatchedRides = sideOutput<Ride>('unmatched-rides')
const unmatchedFares = sideOutput<Fare>('unmatched-fares')

export default defineJob({
  name: 'expiring-state',
  description:
    'Pairs each taxi ride with its fare; what stays alone goes to unmatched-rides or unmatched-fares',
  params: {
    ...ioParams('ride events', 200),
    fares: param.string('File, folder or glob of the fares that go with --input').optional(),
  },
  build(flow, { output, fares: faresInput, ...input }) {
    if ((input.input === undefined) !== (faresInput === undefined)) {
      throw new Error('Give both --input and --fares, or neither to have both invented.')
    }
    const rides = flow.read(sourceOf(input, rideFormat, inventRide), rideTime).uid('rides')
    const fareInput = { ...input, input: faresInput, count: Math.ceil(input.count / 2) }
    const fares = flow.read(sourceOf(fareInput, fareFormat, inventFare), fareTime).uid('fares')

    const pairs = rides
      .filter(isStart)
      .keyBy((ride) => ride.rideId)
      .connect(fares.keyBy((fare) => fare.rideId))
      .state({ ride: valueState<Ride>(), fare: valueState<Fare>() })
      .process<{ rideId: number; ride: Ride; fare: Fare }>({
        onLeft(ride, { key, state, eventTimers, emit, emitTo }) {
          const fare = state.fare.get()
          if (fare) {
            state.fare.clear()
            eventTimers.delete(fare.startTime)
            emit({ rideId: key, ride, fare })
          } else if (state.ride.get()) emitTo(unmatchedRides, ride)
          else {
            state.ride.set(ride)
            eventTimers.set(ride.time)
          }
        },
        onRight(fare, { key, state, eventTimers, emit, emitTo }) {
          const ride = state.ride.get()
          if (ride) {
            state.ride.clear()
            eventTimers.delete(ride.time)
            emit({ rideId: key, ride, fare })
          } else if (state.fare.get()) emitTo(unmatchedFares, fare)
          else {
            state.fare.set(fare)
            eventTimers.set(fare.startTime)
          }
        },
        onTimer(_, { state, emitTo }) {
          const [ride, fare] = [state.ride.get(), state.fare.get()]
          if (ride) emitTo(unmatchedRides, ride)
          if (fare) emitTo(unmatchedFares, fare)
          state.ride.clear()
          state.fare.clear()
        },
      })
      .uid('pairs')

    pairs.write(sinkOf(output)).uid('pair-rows')
    pairs.side(unmatchedRides).write(sinkOf(output, 'unmatched-rides')).uid('unmatched-rides')
    pairs.side(unmatchedFares).write(sinkOf(output, 'unmatched-fares')).uid('unmatched-fares')
  },
})
