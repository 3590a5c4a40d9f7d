// The job of the state folders that have ended, begun anew or gone on from another. Never edited.
import { subscribe } from 'node:diagnostics_channel'
import process from 'node:process'
import { defineJob, fileSource, lines, printSink, tumbling } from 'streamrun'

subscribe('streamrun:milestones', (milestone) => {
  if (milestone === process.env.CRASH_AT) process.kill(process.pid, 'SIGKILL')
})

export default defineJob({
  name: 'runs',
  build(flow) {
    flow
      .read(fileSource('times', lines()), { timestamp: Number })
      .windowAll(tumbling(10), { allowedLateness: 100 })
      .count()
      .map(({ start, value }) => `${start}:${value}`)
      .write(printSink(lines()))
  },
})
