// Random streams for the properties of time, with disorder, watermarks and restarts.
import fc from 'fast-check'

export const small = (max) => fc.integer({ min: 1, max })
export const parallelism = small(4)
export const rarely = (value) =>
  fc.oneof({ weight: 7, arbitrary: fc.constant(undefined) }, { weight: 1, arbitrary: value })
export const check = (...args) => fc.assert(fc.asyncProperty(...args))

/** Events from about time -20 on, up to 12 out of order. After some comes a watermark, and after some a restart. */
export const history = fc
  .array(
    fc.record({
      key: fc.constantFrom('a', 'a', 'b', 'c'),
      step: fc.nat(5),
      lag: fc.oneof(fc.nat(12), fc.constantFrom(0, 0.5)),
      isRight: fc.boolean(),
      marks: fc.boolean(),
      restartAt: rarely(parallelism),
    }),
    { maxLength: 40, size: 'max' },
  )
  .map((draws) => {
    let newest = -20
    return draws.map(({ step, lag, ...rest }, id) => ({ id, time: (newest += step) - lag, newest, ...rest }))
  })

/** Plays the events, and gives each with the watermark that it met. With a delay of 12, none is behind that. */
export async function play(t, events, delay, hasTwoInputs = false, beforeEnd = () => {}) {
  const watermarks = { left: -Infinity, right: -Infinity }
  const met = []
  for (const { key, time, id, newest, isRight, marks, restartAt } of events) {
    const side = hasTwoInputs && isRight ? 'right' : 'left'
    const watermark = hasTwoInputs ? Math.min(watermarks.left, watermarks.right) : watermarks.left
    met.push({ key, time, id, side, watermark })
    await t.input(side).push({ key, time, id, ids: [id] }, time)
    if (marks) await t.input(side).watermark((watermarks[side] = newest - delay))
    if (restartAt) await t.restart({ parallelism: restartAt })
  }
  await beforeEnd()
  await t.end()
  return met
}
