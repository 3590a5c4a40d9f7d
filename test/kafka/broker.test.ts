// `npm run kafka`, with the oldest release that the docs name.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync } from 'node:fs'
import { createInterface } from 'node:readline'
import { expect, it, onTestFinished } from 'vitest'
import { freePort, OLDEST_KAFKA } from '../../native-bench/broker/broker.js'
import { ROOT, streamrun, until, WIKI_DIFFS } from '../support/cli.js'
import { folderWith, fromJsonl } from '../support/files.js'
import { describeWithJava, START_MS } from '../support/kafka.js'

describeWithJava('npm run kafka', () => {
  function launch(port, flags = []) {
    const temporary = folderWith()
    const args = [`${ROOT}dist/native-bench/broker/main.js`, '--port', `${port}`, ...flags]
    const child = spawn(process.execPath, args, { env: { ...process.env, TMPDIR: temporary } })
    onTestFinished(() => void child.kill('SIGKILL'))
    const firstLine = (stream) => once(createInterface(stream), 'line').then(([line]) => line)
    const leftovers = () => readdirSync(temporary)
    return { child, leftovers, ready: firstLine(child.stdout), error: firstLine(child.stderr) }
  }

  it(
    `serves jobs with Kafka ${OLDEST_KAFKA} until Ctrl-C, and leaves nothing`,
    { timeout: START_MS },
    async () => {
      const port = await freePort()
      const { child, ready, leftovers } = launch(port, ['--kafka-version', OLDEST_KAFKA])
      expect(await ready).toBe(`ready on 127.0.0.1:${port}`)
      const brokers = ['--brokers', `127.0.0.1:${port}`]
      await streamrun([`${ROOT}jobs/wiki-to-kafka.ts`, ...brokers, '--count', '500'])
      const { stdout, stderr } = await streamrun([WIKI_DIFFS, ...brokers, '--bounded', '--output', '-'])
      expect(fromJsonl(stdout), stderr).toHaveLength(500)
      expect(await launch(port).error).toMatch(/Cannot listen on port .* Choose another with --port/)
      expect(leftovers()).toHaveLength(1)
      child.kill('SIGINT')
      expect([await once(child, 'exit'), leftovers(), await freePort(port)]).toEqual([[0, null], [], port])
    },
  )

  it('ends the broker and removes its data even when it is killed', { timeout: START_MS }, async () => {
    const port = await freePort()
    const { child, ready, leftovers } = launch(port)
    await ready
    expect(leftovers()).toHaveLength(1)
    child.kill('SIGKILL')
    await until(async () => leftovers().length === 0 && (await freePort(port).catch(() => false)))
  })
})
