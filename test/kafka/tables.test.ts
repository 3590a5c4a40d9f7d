// Tables that are filled from a real broker.
import { beforeEach, expect, it } from 'vitest'
import { range } from '../support/checkpoints.js'
import { until, useOneThread } from '../support/cli.js'
import { sorted } from '../support/naive-time.js'
import { describeWithJava, useKafka } from '../support/kafka.js'

const OFTEN = ['--checkpoint-interval', '20ms']

describeWithJava('a table from Kafka', () => {
  const kafka = useKafka()
  beforeEach(useOneThread)

  /** A job that looks up the keys in the variable KEYS, all at once, and only those that it has not yet. */
  const lookingUp = (topic, sourceOptions = 'messages: true', options = 'value: ({ value }) => value') =>
    kafka.job(
      `const source = kafkaSource('${topic}', jsonl(), { brokers, ${sourceOptions} })
      const table = flow.table(source, { key: ({ key }) => String(key), ${options} }).uid('table')
      const keys = JSON.parse(process.env.KEYS)
      flow.read(generate((n) => keys[n], { count: keys.length })).uid('keys').parallelism(1)
        .lookup(table, String).map(({ left, right }) => [left, right ?? 'none']).write(fileSink('out', jsonl()))`,
    )

  async function answers(job, keys, flags = []) {
    const env = { KEYS: JSON.stringify(keys) }
    await job.runUntil(() => job.rows().length >= keys.length, [...OFTEN, ...flags], { env })
    return sorted(job.rows())
  }

  it('is loaded to the end offsets, with its tombstones, and again after a stop', async () => {
    const topic = await kafka.topic(3)
    const change = (key, value) => ({ key: String(key), value, partition: key % 2 })
    const round = (row) => range(10_000).map((n) => change(n % 10, JSON.stringify(row + n)))
    await kafka.produce(topic, [...round(0), change(3, null), change(4, null), change(4, '"back"')])
    const job = lookingUp(topic)
    const first = [
      [2, 9992],
      [3, 'none'],
      [4, 'back'],
      [9, 9999],
    ]
    expect(await answers(job, [2, 3, 4, 9], ['-p', '2'])).toEqual(sorted(first))

    await kafka.produce(topic, [...round(10_000).filter(({ key }) => key !== '4'), change(2, null)])
    const second = [
      [2, 'none'],
      [3, 19_993],
      [4, 'back'],
    ]
    expect(await answers(job, [2, 3, 4, 9, 2, 3, 4], ['-p', '3'])).toEqual(sorted([...first, ...second]))
  })

  it('has loaded at once if the topic is empty', async () => {
    expect(await answers(lookingUp(await kafka.topic(2)), ['a'])).toEqual(sorted([['a', 'none']]))
  })

  it('holds only what transactions have committed, and does not wait for an open one', async () => {
    const topic = await kafka.topic(3)
    const produce = (transaction, partition, value) =>
      kafka.produce(topic, [{ key: String(partition), value, partition }], { transaction })
    for (const partition of range(3)) await produce('kept', partition, '1')
    await kafka.commit('kept')
    await produce('undone', 1, '2')
    await kafka.abort('undone')
    await produce('open', 2, '3')
    // A commit returns before its markers are written.
    await until(async () => (await kafka.values(topic)).length === 3)
    expect(await answers(lookingUp(topic), range(3))).toEqual(sorted(range(3).map((key) => [key, 1])))
  })

  it('fails for good at a tombstone whose key it is not given', async () => {
    const topic = await kafka.topic()
    await kafka.produce(topic, [
      { key: 'a', value: '{"key":"a"}' },
      { key: 'a', value: null },
    ])
    const job = lookingUp(topic, '', '')
    const { code, stderr } = await job.run([], { env: { KEYS: '["a"]' } })
    expect([code, job.rows()]).toEqual([1, []])
    expect(stderr).toMatch(/table\.source.*partition 0 at offset 1.*messages option/s)
    expect(stderr).not.toContain('Attempt 2')
  })
})
