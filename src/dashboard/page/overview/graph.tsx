// The live job graph: chains as boxes, over a drawing of the exchanges and the reads of tables.
import type { VNode } from 'preact'
import { useEffect, useMemo, useState } from 'preact/hooks'
import type { JobView } from '../../views.js'
import { Swatch } from '../parts/bar.js'
import { Card, Empty } from '../parts/card.js'
import { useWidth } from '../parts/width.js'
import { ChainBox, ExchangeLabel, ReadLabel } from './graph-boxes.js'
import { type Layout, layOut, structureOf } from './graph-layout.js'

const NARROW_PX = 720
// Smaller text is hard to read, so a larger graph scrolls unless the user asks to see all of it.
const SMALLEST_SCALE = 0.75

/** Each rise of `reveals` brings the bottleneck into view, at full size. */
export function Graph({ job, reveals }: { job: JobView; reveals: number }): VNode {
  const [viewport, width] = useWidth()
  // The user's choice holds until the next reveal.
  const [fittedAt, setFittedAt] = useState<number | null>(null)
  const isFitted = fittedAt === reveals
  useEffect(() => {
    if (reveals > 0)
      viewport.current!.querySelector('.step.slowest')?.scrollIntoView({ block: 'center', inline: 'center' })
  }, [reveals])
  const structure = structureOf(job)
  const isDownward = width < NARROW_PX
  const layout = useMemo(() => layOut(structure, isDownward), [JSON.stringify(structure), isDownward])
  const fittingScale = Math.min(1, width / (layout.width + 1))
  const smallestScale = reveals > 0 ? 1 : SMALLEST_SCALE
  const aside = (
    <>
      <Swatch colour="busy">Busy</Swatch>
      <Swatch colour="pressured">Back-pressured</Swatch>
      <Swatch colour="track">Idle</Swatch>
      {width > 0 && fittingScale < smallestScale && (
        <button type="button" class="quiet" onClick={() => setFittedAt(isFitted ? null : reveals)}>
          {isFitted ? 'Enlarge' : 'Fit to width'}
        </button>
      )}
    </>
  )
  return (
    <Card
      title="Job graph"
      note="each step’s share of its chain’s work, and its records in this attempt"
      aside={aside}
      testId="graph"
    >
      <div class="graph" ref={viewport}>
        {job.chains.length === 0 && <Empty>The graph appears when the job has started.</Empty>}
        {width > 0 && (
          <Drawing
            job={job}
            layout={layout}
            scale={isFitted ? fittingScale : Math.max(fittingScale, smallestScale)}
          />
        )}
      </div>
    </Card>
  )
}

function Drawing({ job, layout, scale }: { job: JobView; layout: Layout; scale: number }): VNode {
  const { width, height, links, chains } = layout
  return (
    <div class="drawing" style={{ width: `${width}px`, height: `${height}px`, zoom: scale }}>
      <svg width={width} height={height} aria-hidden="true">
        <marker id="arrow" viewBox="0 0 8 8" refX={7} refY={4} markerWidth={5} markerHeight={5} orient="auto">
          <polygon points="0,0 8,4 0,8" />
        </marker>
        {links.map(({ path, readers }) => (
          <path class={readers.length > 0 ? 'reads' : undefined} d={path} marker-end="url(#arrow)" />
        ))}
      </svg>
      {job.chains.map((chain, index) => (
        <ChainBox
          chain={chain}
          box={chains[index]!}
          bottleneck={job.bottleneck.uid}
          table={job.tables.find(({ uid }) => uid === chain.uid)}
        />
      ))}
      {links.map(({ label, exchanges, readers }) => (
        <div class="link" style={label}>
          {exchanges.map((index) => (
            <ExchangeLabel exchange={job.exchanges[index]!} />
          ))}
          {readers.map((reader) => (
            <ReadLabel reader={reader} />
          ))}
        </div>
      ))}
    </div>
  )
}
