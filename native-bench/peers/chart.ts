// Throughput against p99 latency, for each engine and buffer timeout, as an SVG.
import type { TimeoutResult } from './side-by-side.js'

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [720, 400, 60, 30, 40, 50]
const ENGINES = {
  streamrun: { name: 'streamrun', colour: '#4450c8' },
  flink: { name: 'Flink', colour: '#d9701a' },
}
/** Latency is drawn on a log scale. */
const TICKS_MS = [0.3, 1, 3, 10, 30, 100, 300]

export function chartOf(results: TimeoutResult[]): string {
  const step =
    10 ** Math.floor(Math.log10(Math.max(...results.map((result) => result.recordsPerSecond)) / 1.5))
  const steps = Math.ceil((1.1 * Math.max(...results.map((result) => result.recordsPerSecond))) / step)
  const [lowest, highest] = [TICKS_MS[0]!, TICKS_MS.at(-1)!]
  const x = (ms: number): number =>
    Math.round(
      LEFT +
        ((WIDTH - LEFT - RIGHT) * Math.log(Math.min(Math.max(ms, lowest), highest) / lowest)) /
          Math.log(highest / lowest),
    )
  const y = (rate: number): number =>
    Math.round(HEIGHT - BOTTOM - ((HEIGHT - TOP - BOTTOM) * rate) / (steps * step))
  const text = (left: number, top: number, words: string, anchor: string, fill = '#555'): string =>
    `<text x="${left}" y="${top}" text-anchor="${anchor}" fill="${fill}">${words}</text>`

  const rates = Array.from({ length: steps + 1 }, (_, i) => i * step).filter(
    (_, i) => steps <= 8 || i % 2 === 0,
  )
  const axes = [
    ...rates.map(
      (rate) =>
        `<path d="M${LEFT} ${y(rate)}H${WIDTH - RIGHT}" stroke="#e4e4e4"/>${text(LEFT - 8, y(rate) + 4, String(rate / 1e6), 'end')}`,
    ),
    ...TICKS_MS.map((ms) => text(x(ms), HEIGHT - BOTTOM + 18, String(ms), 'middle')),
    text(LEFT, TOP - 18, 'Million records a second, flat out, by buffer timeout', 'start', '#222'),
    text(WIDTH - RIGHT, HEIGHT - 10, 'p99 latency at 100,000 records a second, in ms', 'end', '#222'),
  ]
  const series = Object.entries(ENGINES).flatMap(([engine, { name, colour }]) => {
    const own = results.filter((result) => result.engine === engine).sort((a, b) => a.p99Ms - b.p99Ms)
    const points = own.map(({ p99Ms, recordsPerSecond }) => [x(p99Ms), y(recordsPerSecond)] as const)
    return [
      `<polyline points="${points.join(' ')}" stroke="${colour}" stroke-width="2" fill="none"/>`,
      ...points.map(([left, top], i) => {
        const { bufferTimeout } = own[i]!
        const label = bufferTimeout === 'default' ? `${name}, default` : `${bufferTimeout} ms`
        return `<circle cx="${left}" cy="${top}" r="5" fill="${colour}"/>${text(left, top + (i % 2 ? 21 : -12), label, 'middle', colour)}`
      }),
    ]
  })
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${HEIGHT}" font-family="sans-serif" font-size="13">`,
    '<rect width="100%" height="100%" fill="white"/>',
    ...axes,
    ...series,
    '</svg>\n',
  ].join('\n')
}
