// What the job graph says of a chain, an exchange and the read of a table.
import type { VNode } from 'preact'
import type { ChainView, ExchangeView, StepView, TableView } from '../../views.js'
import { linkToChain } from '../data/route.js'
import { bytes, compact, count, percent, plural, rate } from '../format.js'
import { LoadBar } from '../parts/bar.js'
import type { Box } from './graph-layout.js'

const STRONGEST_TINT_PERCENT = 20
const NOTABLE_SHARE = 0.2

interface ChainBoxProps {
  chain: ChainView
  box: Box
  bottleneck: string | null
  /** The table that the chain keeps, if it does. A table is the only step of its chain. */
  table: TableView | undefined
}

export function ChainBox({ chain, box, bottleneck, table }: ChainBoxProps): VNode {
  const { steps, busy, backPressured } = chain
  const colour = backPressured > busy ? 'pressured' : 'busy'
  const tint = Math.round(Math.max(busy, backPressured) * STRONGEST_TINT_PERCENT)
  const hasBottleneck = steps.some(({ uid }) => uid === bottleneck)
  return (
    <a class={hasBottleneck ? 'chain slowest' : 'chain'} href={linkToChain(chain.uid)} style={box}>
      <div
        class="load"
        style={{ background: `color-mix(in srgb, var(--${colour}) ${tint}%, var(--surface))` }}
      >
        <div class="spread">
          <span>
            <b>{percent(busy)}</b> busy
          </span>
          <span>
            <b>{percent(backPressured)}</b> back-pressured
          </span>
        </div>
        <LoadBar traffic={chain} />
      </div>
      {steps.map((step, index) => {
        const caller = steps.find(({ uid }) => uid === step.calledBy)
        const branchesFrom = caller === steps[index - 1] ? undefined : caller
        return (
          <Step
            step={step}
            branchesFrom={branchesFrom}
            isBottleneck={step.uid === bottleneck}
            table={table}
          />
        )
      })}
    </a>
  )
}

interface StepProps {
  step: StepView
  /** The step's caller, if that is not the step above it. */
  branchesFrom: StepView | undefined
  isBottleneck: boolean
  table: TableView | undefined
}

function Step({ step, branchesFrom, isBottleneck, table }: StepProps): VNode {
  const what = branchesFrom ? `${step.name} after ${branchesFrom.uid}` : step.name
  const rows = table?.rows ?? null
  return (
    <div
      class={isBottleneck ? 'step slowest' : 'step'}
      title={`${step.uid} (${what}): ${count(step.recordsIn)} records`}
    >
      <div class="spread">
        <b class="cut">{step.uid}</b>
        {table?.status === 'loading' ? (
          <span class="badge info">Loading</span>
        ) : (
          isBottleneck && <span class="badge busy">Bottleneck</span>
        )}
        <span>{percent(step.timeShare)}</span>
      </div>
      <div class="spread muted">
        <span class="cut">{what}</span>
        <span>
          {rows === null ? compact(step.recordsIn) : plural(rows, 'row')} · {rate(step.recordsInPerSecond)}
        </span>
      </div>
    </div>
  )
}

export function ExchangeLabel({ exchange }: { exchange: ExchangeView }): VNode {
  const { from, to, side, routing, slowShare, timeShare } = exchange
  const name = side === null ? routing : `${routing} · ${side}`
  const totals = `${count(exchange.records)} records, ${bytes(exchange.bytes)}`
  return (
    <div class="exchange" title={`${from} → ${to} (${name}): ${totals}`}>
      <b class="cut">{name}</b>
      {timeShare >= NOTABLE_SHARE && (
        <span
          class="busy toned"
          title={`The key function and combiner of ${to} take this share of the sending chain’s work`}
        >
          {percent(timeShare)} of sender’s work
        </span>
      )}
      <span>
        {rate(exchange.recordsPerSecond)} · {bytes(exchange.bytesPerSecond)}/s
      </span>
      <span>{bytes(exchange.bytesPerRecord)} a record</span>
      <span class={slowShare > 0 ? 'warning toned' : undefined}>{percent(slowShare)} slow codec</span>
    </div>
  )
}

export function ReadLabel({ reader }: { reader: string }): VNode {
  return (
    <div
      class="read cut muted"
      title={`${reader} reads this table where it is kept. No records pass along this line.`}
    >
      read by <b>{reader}</b>
    </div>
  )
}
