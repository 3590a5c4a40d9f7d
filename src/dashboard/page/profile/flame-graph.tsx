// The flame graph, with zoom and search. d3-flame-graph's tooltip can write HTML, so it is not used.
import flamegraph, { type FlameChart } from 'd3-flame-graph'
import { select } from 'd3-selection'
import type { VNode } from 'preact'
import { useEffect, useMemo, useRef, useState } from 'preact/hooks'
import type { FlameNode } from '../../views.js'
import { duration, percent } from '../format.js'
import { Card, Empty } from '../parts/card.js'
import { useWidth } from '../parts/width.js'
import { type Frame, framesOf, matches, matchingMs, USE_NAMES } from './frames.js'

export function FlameGraph({ root }: { root: FlameNode }): VNode {
  const [box, width] = useWidth()
  const chart = useRef<FlameChart<Frame> | null>(null)
  const [hidesWaiting, setHidesWaiting] = useState(false)
  const [term, setTerm] = useState('')
  const [pointed, setPointed] = useState<string | null>(null)
  const frames = useMemo(() => framesOf(root, hidesWaiting), [root, hidesWaiting])
  const foundMs = useMemo(() => matchingMs(frames, term), [frames, term])

  useEffect(() => {
    if (frames.value === 0) return
    const made = chartOf(frames, box.current!.clientWidth).setDetailsHandler(setPointed)
    made(select(box.current!).datum(frames))
    chart.current = made
    return () => {
      chart.current = null
      made.destroy()
    }
  }, [frames])
  // A zoom can add or remove a scroll bar, so a new width must keep the zoom.
  useEffect(() => {
    if (width > 0) chart.current?.width(width).update()
  }, [width])
  useEffect(() => chart.current?.search(term), [frames, term])

  const controls = (
    <>
      <label class="choice">
        <input
          type="checkbox"
          role="switch"
          checked={hidesWaiting}
          onChange={(event) => setHidesWaiting(event.currentTarget.checked)}
        />
        Hide waiting
      </label>
      <input
        type="search"
        aria-label="Search frames"
        placeholder="Search names and files"
        onInput={(event) => setTerm(event.currentTarget.value)}
      />
      <button type="button" onClick={() => chart.current?.resetZoom()}>
        Reset zoom
      </button>
    </>
  )
  const hint =
    term === ''
      ? 'Point at a frame for its place, and click it to zoom.'
      : `Matches take ${duration(foundMs)}, ${percent(foundMs / (frames.value || 1))} of the time.`
  return (
    <Card title="Flame graph" note="callers above" aside={controls}>
      <p class="pointed cut">{pointed ?? <span class="muted">{hint}</span>}</p>
      {frames.value === 0 && <Empty>There are no samples to show.</Empty>}
      <div class="flames" ref={box} data-testid="flame-graph" />
    </Card>
  )
}

function chartOf(root: Frame, width: number): FlameChart<Frame> {
  return flamegraph<Frame>()
    .width(width)
    .cellHeight(20)
    .minFrameSize(1)
    .inverted(true)
    .resetHeightOnZoom(true)
    .transitionDuration(0)
    .setColorMapper(({ data, highlight }) => (highlight ? 'var(--found)' : `var(--use-${data.use})`))
    .setSearchMatch(({ data }, term) => matches(data, term))
    .setLabelHandler(({ data: { name, place, use, value } }) => {
      const time = `${duration(value)} (${percent(value / root.value)})`
      return [name, place, USE_NAMES[use], time].filter(Boolean).join(' · ')
    })
}
