// The task_events table of Google's 2011 cluster trace: read from CSV without a header, or invented.
import { csv, type Format } from 'streamrun'
import { below, random } from '../common/random.js'

export interface TaskEvent {
  micros: number
  jobId: number
  taskIndex: number
  type: number
  priority: number | undefined
}

export const TASKS_TOPIC = 'task-events'

export const SUBMIT = 0
export const FINISH = 4
/** The time of what happened after the trace: 2^63 - 1, as near as a number gets. */
export const AFTER_THE_TRACE = 2 ** 63

export const taskEventFormat = csv({
  header: false,
  fields: {
    micros: 'number',
    missingInfo: 'string?',
    jobId: 'number',
    taskIndex: 'number',
    machineId: 'string?',
    type: 'number',
    user: 'string?',
    schedulingClass: 'string?',
    priority: 'number?',
    cpu: 'string?',
    memory: 'string?',
    disk: 'string?',
    differentMachine: 'string?',
  },
}) as Format<TaskEvent>

export function rowOf({ micros, jobId, taskIndex, type, priority }: TaskEvent): string {
  return `${micros},,${jobId},${taskIndex},,${type},,,${priority ?? ''},,,,`
}

const TASK_EVERY_MICROS = 10_000
const TASKS_PER_JOB = 100
const TASKS_UNDER_WAY = 1000

/** SUBMITs and FINISHes take turns, and a few tasks take far longer than the rest. */
export function inventTaskEvent(index: number): TaskEvent {
  const isSubmit = index % 2 === 0
  const task = Math.floor(index / 2) + (isSubmit ? TASKS_UNDER_WAY : 0)
  const jobId = Math.floor(task / TASKS_PER_JOB)
  const duration = Math.floor(1e6 / (random(2 * task) + 1e-4))
  return {
    micros: task * TASK_EVERY_MICROS + (isSubmit ? 0 : duration),
    jobId,
    taskIndex: task % TASKS_PER_JOB,
    type: isSubmit ? SUBMIT : FINISH,
    priority: below(12, 2 * jobId + 1),
  }
}
