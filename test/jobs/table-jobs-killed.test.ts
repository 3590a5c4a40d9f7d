import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it } from 'vitest'
import { ROOT, streamrun } from '../support/cli.js'
import { folderWith } from '../support/files.js'
import { checkUnderKills, KILLED_COUNT, KILLS } from '../support/table-jobs.js'

it(
  `revenue and fraud are exact from files, in ${KILLS} kills each with rescaling`,
  { timeout: 600_000 },
  async () => {
    const cwd = folderWith()
    const written = await streamrun([`${ROOT}jobs/invent-input.ts`, '--count', `${KILLED_COUNT}`], { cwd })
    expect(written.code, written.stderr).toBe(0)
    const unreadable = ['{"id":', '{"id":"no more"}']
    writeFileSync(join(cwd, 'input/logins/broken.jsonl'), `${unreadable.join('\n')}\n`)
    await checkUnderKills(cwd, ['--input', 'input'], unreadable)
  },
)
