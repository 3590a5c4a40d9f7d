import { expect, it } from 'vitest'
import { ROOT, streamrun } from '../support/cli.js'
import { folderWith } from '../support/files.js'
import { describeWithJava, useKafka } from '../support/kafka.js'
import { checkUnderKills, KILLED_COUNT, KILLS } from '../support/table-jobs.js'

describeWithJava('the revenue and fraud jobs', () => {
  const kafka = useKafka()

  it(`are exact from Kafka, in ${KILLS} kills each with rescaling`, { timeout: 600_000 }, async () => {
    const cwd = folderWith()
    const topics = ['--brokers', kafka.broker.address, '--topic-prefix', 'shop.']
    const written = await streamrun(
      [`${ROOT}jobs/invent-input.ts`, ...topics, '--count', `${KILLED_COUNT}`],
      { cwd },
    )
    expect(written.code, written.stderr).toBe(0)
    const unreadable = ['{"id":', '{"id":"no more"}']
    await kafka.produce('shop.logins', unreadable)
    await checkUnderKills(cwd, [...topics, '--bounded'], unreadable)
  })
})
