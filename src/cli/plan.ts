// `streamrun plan JOB.ts`: prints a job's plan summary as text, Mermaid or JSON, without running the job.
import { Option } from 'commander'
import type { PlanSummary, SummaryEdge } from '../plan/summary.js'
import { LoadedJob } from '../supervisor/loaded-job.js'
import { UsageError } from '../support/errors.js'
import { JobCommand, newCommand, splitJobFile } from './job-command.js'
import { table } from './text.js'

const PRINTERS = {
  text: asText,
  mermaid: asMermaid,
  json: (job: string, summary: PlanSummary) => `${JSON.stringify({ job, ...summary }, null, 2)}\n`,
}

export async function planCommand(args: string[]): Promise<void> {
  const [file, flags] = splitJobFile(args)
  const command = newCommand('streamrun plan').usage('JOB.ts [flags]')
  command.description("Shows a job's chains, exchanges and uids, without running it")
  const format = new Option('--format <format>', 'how to show it (default: text)').choices(
    Object.keys(PRINTERS),
  )
  if (file === undefined) {
    new JobCommand(command, [format]).command.parse(flags, { from: 'user' })
    throw new UsageError('No job file was given. Name a .ts or .js file: streamrun plan JOB.ts.')
  }
  await LoadedJob.with(file, async (job) => {
    const { launch, own } = new JobCommand(command, [format], job).parse(flags)
    const print = PRINTERS[(own.format ?? 'text') as keyof typeof PRINTERS]
    process.stdout.write(print(job.header.name, await job.engine.request({ type: 'plan', launch })))
  })
}

function asText(job: string, { threads, chains, calls, exchanges, tableReads, notes }: PlanSummary): string {
  const origin = ({ from, side }: SummaryEdge): string =>
    side === undefined ? from : `${from}.side(${side})`
  const inputsOf = (uid: string): string[] => [
    ...calls.filter(({ to }) => to === uid).map((edge) => `called by ${origin(edge)}`),
    ...exchanges
      .filter(({ to }) => to === uid)
      .map((edge) => `${edge.routing} exchange from ${origin(edge)}, ${edge.channels} channels`),
    ...tableReads.filter(({ to }) => to === uid).map(({ from }) => `reads the table ${from}`),
  ]
  const rows = chains.flatMap(({ parallelism, steps }, chain) =>
    steps.map(({ uid, name }, i) => [
      i === 0 ? String(chain + 1) : '',
      i === 0 ? String(parallelism) : '',
      uid,
      name,
      inputsOf(uid).join('; '),
    ]),
  )
  const steps = table([['chain', 'subtasks', 'uid', 'step', 'input'], ...rows])
  return `${job}, threads: ${threads}\n\n${steps}${notes.map((note) => `\nNote: ${note}\n`).join('')}`
}

function asMermaid(_: string, { chains, calls, exchanges, tableReads }: PlanSummary): string {
  const uids = chains.flatMap(({ steps }) => steps.map((step) => step.uid))
  const id = (uid: string): string => `s${uids.indexOf(uid)}`
  const label = (text: string): string =>
    `"${text.replace(/[^\w ().,:-]/gu, (char) => `#${char.codePointAt(0)};`)}"`
  const drawn = (arrow: string, { from, to, side }: SummaryEdge, routing?: string): string => {
    const text = [side, routing].filter(Boolean).join(', ')
    return `  ${id(from)} ${arrow}${text && `|${label(text)}|`} ${id(to)}`
  }
  const lines = [
    'flowchart LR',
    ...chains.flatMap(({ parallelism, steps }, i) => [
      `  subgraph c${i}[${label(`chain ${i + 1}, subtasks: ${parallelism}`)}]`,
      ...steps.map(({ uid, name }) => `    ${id(uid)}[${label(`${uid} (${name})`)}]`),
      '  end',
    ]),
    ...calls.map((edge) => drawn('-->', edge)),
    ...exchanges.map((edge) => drawn('==>', edge, edge.routing)),
    ...tableReads.map((edge) => drawn('-.->', edge)),
  ]
  return `${lines.join('\n')}\n`
}
