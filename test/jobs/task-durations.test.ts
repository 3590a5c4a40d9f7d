import { testJob } from 'streamrun/testing'
import { expect, it } from 'vitest'
import { inventTaskEvent } from '../../jobs/cluster/task-events.js'
import taskDurations from '../../jobs/task-durations.js'
import { range } from '../support/checkpoints.js'
import { runExample } from '../support/examples.js'
import { folderWith } from '../support/files.js'
import { groupBy } from '../support/naive-time.js'

it('pairs the latest SUBMIT with a FINISH, in either order, and emits what beats its priority', () => {
  const event = (micros, task, type, priority = 1) =>
    `${micros},,6251812952,${task},,${type},user=,0,${priority},,,,\n`
  const events = [
    [event(10, 1, 0), event(20, 1, 0), event(15, 1, 0), event(22, 1, 1), event(25, 1, 4)],
    [event(40, 2, 4), event(30, 2, 0, 9)],
    [event(50, 3, 0), event(45, 3, 4), event(53, 3, 4, 2)],
    [event(60, 4, 0), event(70, 4, 4)],
    [event(100, 6, 4), event(50, 6, 4), event(60, 6, 0)],
    [event(80, 5, 0), event('9223372036854775807', 5, 4)],
  ]
  const input = folderWith({ 'events.csv': events.flat().join('') })
  const test = async (t) => {
    await t.read()
    expect(t.output()).toEqual([
      { priority: 1, micros: 5 },
      { priority: 1, micros: 10 },
      { priority: 2, micros: 3 },
      { priority: 1, micros: 40 },
    ])
  }
  return testJob(taskDurations, test, { params: { input } })
})

it.each(['1', '8'])("ends with each priority's longest invented task, at -p %s", async (p) => {
  const tasks = groupBy(range(50_000).map(inventTaskEvent), ({ jobId, taskIndex }) => `${jobId} ${taskIndex}`)
  const longest = {}
  for (const [submit, finish] of Object.values(tasks).filter((events) => events.length === 2))
    longest[finish.priority] = Math.max(longest[finish.priority] ?? 0, finish.micros - submit.micros)
  const run = await runExample('task-durations', ['--count', '50000', '-p', p])
  expect(Object.fromEntries(run.rows().map(({ priority, micros }) => [priority, micros]))).toEqual(longest)
})
