// The trials as an SVG: the load on top, and under it a panel for each, on one axis of time.
import { secondsOf, type Step, type Trial } from './trial.js'

const [WIDTH, LEFT, RIGHT, PANEL, GAP] = [860, 50, 20, 90, 42]
const [BLUE, RED, GREY] = ['#1f6fb2', '#c8372d', '#777']
/** Seconds are drawn on a log scale. */
const TICKS = [1, 5, 20, 60]

export function chartOf(steps: Step[], trials: Record<string, Trial>, targetSeconds: number): string {
  const total = secondsOf(steps)
  const x = (seconds: number): number =>
    Math.round(LEFT + (Math.max(seconds, 0) / total) * (WIDTH - LEFT - RIGHT))
  const y = (seconds: number): number =>
    Math.round(PANEL * (1 - Math.log(2 * seconds) / Math.log(2 * TICKS.at(-1)!)))
  const text = (left: number, top: number, words: string, anchor = 'start', fill = '#222'): string =>
    `<text x="${left}" y="${top}" text-anchor="${anchor}" fill="${fill}">${words}</text>`
  const path = (d: string, stroke: string, more = ''): string =>
    `<path d="${d}" stroke="${stroke}" fill="none" ${more}/>`
  const level = (top: number, label: string): string =>
    path(`M${LEFT} ${top}H${x(total)}`, '#e4e4e4') + text(LEFT - 6, top + 4, label, 'end', GREY)

  const loadLine = steps.map(
    ([, share], i) => `V${Math.round(PANEL * (1 - share))}H${x(secondsOf(steps.slice(0, i + 1)))}`,
  )
  const load = [
    text(LEFT, -10, 'Load, as a share of what the job can take'),
    ...[0, 50, 100].map((percent) => level(PANEL * (1 - percent / 100), `${percent}%`)),
    path(`M${LEFT} ${PANEL}${loadLine.join('')}`, '#222', 'stroke-width="2"'),
  ]
  const panels = Object.entries(trials).map(([name, { checkpoints, recoveries }]) => {
    const shown = checkpoints.filter(({ at }) => at <= total)
    const intervals = shown.map(({ at, interval }) => `V${y(interval)}H${x(at)}`)
    return [
      text(LEFT, -10, `${name}: ${checkpoints.length} checkpoints`),
      ...TICKS.map((seconds) => level(y(seconds), `${seconds} s`)),
      path(`M${LEFT} ${y(targetSeconds)}H${x(total)}`, RED, 'stroke-dasharray="4 4"'),
      path(`M${LEFT} ${y(shown[0]!.interval)}${intervals.join('')}`, BLUE, 'stroke-width="2"'),
      path(shown.map(({ at }) => `M${x(at)} ${PANEL}v-6`).join(''), BLUE),
      ...recoveries.map(({ at, took }) => `<circle cx="${x(at)}" cy="${y(took)}" r="4" fill="${RED}"/>`),
    ]
  })
  const bottom = (panels.length + 1) * (PANEL + GAP)
  const minutes = Array.from({ length: Math.floor(total / 60) + 1 }, (_, minute) => minute)
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${bottom + 50}" font-family="sans-serif" font-size="13">`,
    '<rect width="100%" height="100%" fill="white"/>',
    ...[load, ...panels].map(
      (parts, i) => `<g transform="translate(0 ${GAP + i * (PANEL + GAP)})">${parts.join('')}</g>`,
    ),
    ...minutes.map((minute) => text(x(60 * minute), bottom + 18, `${minute} min`, 'middle', GREY)),
    text(
      LEFT,
      bottom + 40,
      'Line: the interval in force at the next checkpoint. Ticks: checkpoints.',
      'start',
      BLUE,
    ),
    text(x(total), bottom + 40, 'Dots: recoveries. Dashes: their target.', 'end', RED),
    '</svg>\n',
  ].join('\n')
}
