// Predicts each taxi ride's duration as it starts, from the earlier rides that ended in the same place.
import { defineJob, mapState } from 'streamrun'
import { ioParams, sinkOf, sourceOf } from './common/io.js'
import { routeOf } from './taxis/routes.js'
import { inventRide, isStart, rideFormat } from './taxis/taxis.js'

/** A regression through the origin, of minutes on kilometres. */
interface Fit {
  samples: number
  kmSquared: number
  kmMinutes: number
}

const UNKNOWN = -1

export default defineJob({
  name: 'travel-time',
  description:
    "Predicts each taxi ride's minutes from earlier rides to the same place; -1 until there are two",
  params: ioParams('ride events', 400),
  build(flow, { output, ...input }) {
    flow
      .read(sourceOf(input, rideFormat, inventRide))
      .uid('rides')
      .flatMap((ride) => {
        const route = routeOf(ride)
        const minutes = isStart(ride) ? undefined : (ride.time - ride.otherTime) / 60_000
        return route ? [{ rideId: ride.rideId, minutes, ...route }] : []
      })
      .keyBy((trip) => trip.cell)
      .state({ fits: mapState<number, Fit>() })
      .process<{ rideId: number; minutes: number }>({
        onRecord({ rideId, minutes, approach, km }, { state, emit }) {
          const { samples = 0, kmSquared = 0, kmMinutes = 0 } = state.fits.get(approach) ?? {}
          if (minutes !== undefined) {
            state.fits.set(approach, {
              samples: samples + 1,
              kmSquared: kmSquared + km * km,
              kmMinutes: kmMinutes + km * minutes,
            })
          } else
            emit({ rideId, minutes: samples >= 2 && kmSquared > 0 ? (km * kmMinutes) / kmSquared : UNKNOWN })
        },
      })
      .uid('models')
      .write(sinkOf(output))
      .uid('predictions')
  },
})
