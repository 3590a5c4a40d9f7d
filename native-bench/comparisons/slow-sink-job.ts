// Reads edits far faster than its sink takes them, so that only back-pressure keeps memory down.
import { setTimeout as sleep } from 'node:timers/promises'
import { defineJob, fileSource, jsonl, param } from 'streamrun'

export default defineJob({
  name: 'slow-sink',
  params: { input: param.string('Folder of edits') },
  build(flow, { input }) {
    flow
      .read(fileSource(input, jsonl({ fields: { user: 'string', delta: 'number' } })))
      .keyBy((edit) => edit.user)
      .reduce((sofar, { user, delta }) => ({ user, delta: sofar.delta + delta }))
      .write({ name: 'slow', open: () => ({ write: () => sleep(1) }) })
  },
})
