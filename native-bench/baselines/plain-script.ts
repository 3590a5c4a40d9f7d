// wiki-diffs as one would write it without a framework: readline, JSON.parse, a Map, buffered writes.
import { once } from 'node:events'
import { closeSync, createReadStream, openSync, readdirSync, writeSync } from 'node:fs'
import { join } from 'node:path'
import { createInterface } from 'node:readline'

const [input, output] = process.argv.slice(2) as [string, string]
const fd = openSync(output, 'w')
const totals = new Map<string, number>()
let buffered = ''

for (const name of readdirSync(input)) {
  const lines = createInterface({ input: createReadStream(join(input, name)), crlfDelay: Infinity })
  // Events, since `for await` would be slower and flatter the engine.
  lines.on('line', (line) => {
    const { user, delta } = JSON.parse(line) as { user: string; delta: number }
    const total = (totals.get(user) ?? 0) + delta
    totals.set(user, total)
    buffered += `${JSON.stringify({ user, total })}\n`
    if (buffered.length < 64 * 1024) return
    writeSync(fd, buffered)
    buffered = ''
  })
  await once(lines, 'close')
}
writeSync(fd, buffered)
closeSync(fd)
