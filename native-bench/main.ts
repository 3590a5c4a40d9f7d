// npm run bench -- [NAME...] [--edits FILE] [--runs N] [--chart FILE]
import { Argument, Command } from 'commander'
import { positiveNumber, readValue } from '../src/support/value-types.js'
import { adaptive } from './adaptive/experiment.js'
import { avro } from './comparisons/avro.js'
import { backends, hugeState } from './comparisons/backends.js'
import { cartAnalytics, cartFailures } from './comparisons/carts.js'
import { checkpointCost, recovery } from './comparisons/checkpoints.js'
import { dashboard } from './comparisons/dashboard.js'
import { endurance } from './comparisons/endurance.js'
import { footprint } from './comparisons/footprint.js'
import { kafka } from './comparisons/kafka.js'
import { keyedSum } from './comparisons/keyed-sum.js'
import { incremental, largeState } from './comparisons/large-state.js'
import { latency } from './comparisons/latency.js'
import { postgres } from './comparisons/postgres.js'
import { parquet, rolling } from './comparisons/rolling.js'
import { hugeTable, lookups } from './comparisons/tables.js'
import { timers, windows } from './comparisons/time.js'
import { wikiDiffs } from './comparisons/wiki-diffs.js'
import type { BenchOptions } from './report.js'
import { codecs } from './suites/codecs.js'
import { jsonLines } from './suites/json-lines.js'
import { keyTable } from './suites/key-table.js'
import { ring } from './suites/ring.js'

const BENCHMARKS: Record<string, (options: BenchOptions) => void | Promise<void>> = {
  ring,
  codecs,
  'key-table': keyTable,
  'json-lines': jsonLines,
  'keyed-sum': keyedSum,
  latency,
  'wiki-diffs': wikiDiffs,
  footprint,
  'checkpoint-cost': checkpointCost,
  recovery,
  incremental,
  'large-state': largeState,
  backends,
  'huge-state': hugeState,
  lookups,
  'huge-table': hugeTable,
  timers,
  windows,
  'cart-analytics': cartAnalytics,
  'cart-failures': cartFailures,
  kafka,
  avro,
  postgres,
  parquet,
  rolling,
  adaptive,
  dashboard,
  endurance,
}

await new Command('npm run bench --')
  .addArgument(new Argument('[names...]', 'what to run (default: all)').choices(Object.keys(BENCHMARKS)))
  .option('--edits <file>', 'JSON Lines of real edits, plain or gzipped (default: invented ones)')
  .option('--runs <n>', 'runs of each whole-job case, of which the median is shown', '5')
  .option('--chart <file>', 'where adaptive writes its chart, as SVG')
  .action(
    async (names: string[], { edits, runs, chart }: { edits?: string; runs: string; chart?: string }) => {
      const options = { edits, chart, runs: readValue(positiveNumber, runs, '--runs') }
      for (const name of names.length > 0 ? names : Object.keys(BENCHMARKS)) await BENCHMARKS[name]!(options)
    },
  )
  .parseAsync()
