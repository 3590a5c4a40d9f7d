// Offsets, a transaction in doubt and its receipt, as the first release stored them.
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it } from 'vitest'
import { ascending, range } from '../support/checkpoints.js'
import { streamrun } from '../support/cli.js'
import { describeWithJava, useKafka } from '../support/kafka.js'
import { folderFor, isWritingFixtures, pack, unpack } from './archives.js'

const COMMIT_TOPIC = 'streamrun-commits'
const NUMBERS = range(200)

describeWithJava('a state folder of format 1 with Kafka', () => {
  const kafka = useKafka(() => ({ clusterId: 'formatOneFixtureClustA' }))
  const run = (cwd, env) =>
    streamrun(['job.ts', '-p', '1', '--restart', 'none'], {
      cwd,
      env: { BROKERS: kafka.broker.address, ...env },
    })
  const copies = async () => ascending((await kafka.values('copies')).map(Number))
  const receipts = async () => (await kafka.consume(COMMIT_TOPIC)).map(({ key, value }) => ({ key, value }))

  async function createTopics() {
    for (const topic of ['numbers', 'copies'])
      await kafka.ask('create', { topic, partitions: 2, config: {}, replicas: 1 })
    await kafka.produce(
      'numbers',
      NUMBERS.map((n) => ({ value: String(n), partition: n % 2 })),
    )
  }

  if (isWritingFixtures) {
    it('writes it', async () => {
      await createTopics()
      const cwd = folderFor('kafka-job.ts')
      expect((await run(cwd, { WRITING: '1' })).stderr).toContain('ended by SIGKILL')
      const topics = { copies: await copies(), receipts: await receipts() }
      writeFileSync(join(cwd, 'topics.json'), JSON.stringify(topics))
      pack('kafka.tar.gz', cwd, ['.streamrun', 'topics.json'])
    })
    return
  }

  it('repeats its transaction unless Kafka has the receipt, and reads on from its offsets', async () => {
    await createTopics()
    const resume = async () => {
      const cwd = folderFor('kafka-job.ts')
      unpack('kafka.tar.gz', cwd)
      const written = JSON.parse(readFileSync(join(cwd, 'topics.json'), 'utf8'))
      const { code, stderr } = await run(cwd)
      expect(code, stderr).toBe(0)
      return written
    }

    const written = await resume()
    expect(await copies()).toEqual(NUMBERS)
    expect((await receipts())[0]).toEqual(written.receipts[0])

    await resume()
    const unwritten = NUMBERS.filter((n) => !written.copies.includes(n))
    expect(unwritten.length).toBeLessThan(NUMBERS.length)
    expect(await copies()).toEqual(ascending([...NUMBERS, ...unwritten]))
  })
})
