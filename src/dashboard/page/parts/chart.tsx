// A card with lines over time. Its key gives the newest values, or those under the pointer.
import type { VNode } from 'preact'
import { useLayoutEffect, useRef, useState } from 'preact/hooks'
import uPlot from 'uplot'
import { clock, NONE } from '../format.js'
import { Swatch } from './bar.js'
import { Card } from './card.js'
import { chartData, chartOptions, type ChartSpec } from './chart-options.js'
import { useWidth } from './width.js'

export function Chart<T extends { time: number }>({
  spec,
  points,
}: {
  spec: ChartSpec<T>
  points: T[]
}): VNode {
  const [box, width] = useWidth()
  const plot = useRef<uPlot | null>(null)
  const [pointedTime, setPointedTime] = useState<number | null>(null)

  useLayoutEffect(() => {
    if (width === 0) return
    const made = new uPlot(chartOptions(spec, width, setPointedTime), chartData(spec, points), box.current!)
    const scheme = matchMedia('(prefers-color-scheme: dark)')
    scheme.onchange = () => made.redraw()
    plot.current = made
    return () => {
      scheme.onchange = null
      made.destroy()
    }
  }, [spec, width])
  useLayoutEffect(() => plot.current?.setData(chartData(spec, points)), [points])

  const shown = pointedTime === null ? points.at(-1) : points.find(({ time }) => time === pointedTime)
  const key = spec.lines.map(({ label, colour, valueOf }) => {
    const value = shown ? valueOf(shown) : null
    return (
      <Swatch colour={colour}>
        {label} <b>{value === null ? NONE : spec.format(value)}</b>
      </Swatch>
    )
  })
  return (
    <Card title={spec.title} note={pointedTime === null ? spec.note : clock(pointedTime)} aside={key}>
      <div class="chart" ref={box} role="img" aria-label={`${spec.title} over time`} />
    </Card>
  )
}
