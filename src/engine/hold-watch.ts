// Warns when one silent split keeps a step's event time standing still while the rest of its input has moved on.
import { PATIENCE_MS } from '../operators/idle-time.js'
import { assignsTimestamps } from '../plan/event-time.js'
import { isSource, labelOf, type Plan, type PlanStep, type SourceStep } from '../plan/plan.js'
import { fromSaved } from '../protocol/saved-value.js'
import { WatermarkBoard, watermarkOf } from '../protocol/watermark-board.js'
import type { SourceShare } from '../protocol/worker-spec.js'
import { showTime } from '../support/time.js'

const CHECK_MS = 500

type Warn = (topic: string, text: string) => void

export function watchForHolds(plan: Plan, shares: Map<string, SourceShare>, warn: Warn): void {
  const steps = plan.chains
    .flat()
    .filter((step) => step.traits.waitsForWatermark && timedSourcesOf(step).length > 0)
  const check = (): void => steps.forEach((step) => checkStep(step, shares, warn))
  if (steps.length > 0) setTimeout(() => setInterval(check, CHECK_MS), PATIENCE_MS)
}

/** An `eventTime` step is left out, since it gives its own warning. */
function timedSourcesOf({ timeOrigins }: PlanStep): SourceStep[] {
  return timeOrigins.filter(isSource).filter(assignsTimestamps)
}

function checkStep(step: PlanStep, shares: Map<string, SourceShare>, warn: Warn): void {
  const times = timedSourcesOf(step).map((source) => {
    const { splits, board: memory } = shares.get(source.uid)!
    const board = new WatermarkBoard(memory)
    const posting = board.read()
    const canIdle = source.operation.watermarkStrategy!.idleAfterMs !== undefined
    const holds = !board.hasEnded && !(canIdle && posting.lowest === Infinity)
    return { ...posting, source, splits, watermark: holds ? watermarkOf(posting) : Infinity }
  })
  const { source, splits, watermark, lowest, silentSplit } = times.reduce((a, b) =>
    b.watermark < a.watermark ? b : a,
  )
  const ahead = Math.max(...times.map(({ highest }) => highest))
  if (watermark >= ahead || (silentSplit < 0 && lowest < Infinity)) return

  const split = silentSplit < 0 ? undefined : fromSaved(splits[silentSplit]!).split.id
  const culprit =
    split === undefined
      ? `${labelOf(source)} has no split to read`
      : `the split ${split} of ${labelOf(source)} is silent`
  const where = watermark === -Infinity ? 'before its first record' : `at ${showTime(watermark)}`
  warn(
    `hold ${source.uid} ${split}`,
    `Step ${labelOf(step)} waits for event time: ${culprit} and holds it back ${where}, while other input is at ${showTime(ahead)}. To go on without it, give that source's event time an idleAfter.`,
  )
}
