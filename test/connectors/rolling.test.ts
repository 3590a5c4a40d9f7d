// fileSink's partition, roll and compression, driven through the sink's contract as the engine drives it.
import * as fs from 'node:fs'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import fc from 'fast-check'
import { decompress } from 'fzstd'
import { afterEach, describe, expect, it, vi } from 'vitest'
import { csv, fileSink, jsonl } from '../../src/index.js'
import { processingClock } from '../../src/support/processing-time.js'
import { onWarning } from '../../src/support/warnings.js'
import { ascending, range } from '../support/checkpoints.js'
import { folderWith, fromJsonl, openFilesIn } from '../support/files.js'

/** While `left` counts down to 0, renames and removals work. From then on they fail, as after a kill. */
const fuse = vi.hoisted(() => ({ left: Infinity, before: undefined }))
const fused = vi.hoisted(() => (call) => (...args) => {
  if (fuse.left-- <= 0) throw new Error('killed')
  fuse.before?.()
  return call(...args)
})
vi.mock('node:fs', async (load) => {
  const real = await load()
  // Flushing is what makes these tests slow, and no kill can show that it is missing.
  return { ...real, renameSync: fused(real.renameSync), fsync: (_, done) => done(), fsyncSync() {} }
})
vi.mock('node:fs/promises', async (load) => {
  const real = await load()
  return { ...real, rm: fused(real.rm) }
})
// A restore warns of the files that these tests take away.
onWarning(() => {})
afterEach(() => {
  fuse.before = undefined
  fuse.left = Infinity
  vi.restoreAllMocks()
})

function textOf(path) {
  const bytes = fs.readFileSync(path)
  const unpacked = path.endsWith('.gz')
    ? gunzipSync(bytes)
    : path.endsWith('.zst')
      ? decompress(bytes)
      : bytes
  return Buffer.from(unpacked).toString()
}

/** A stand-in for the engine, with one sink. */
function engine(options, format = jsonl()) {
  const folder = join(folderWith(), 'out')
  const names = () =>
    fs.readdirSync(folder, { recursive: true }).filter((name) => fs.statSync(join(folder, name)).isFile())
  let subtasks = []
  const self = {
    folder,
    /** What the last stored checkpoint has yet to commit, and what it holds. */
    owed: [],
    held: [],
    checkpointsAskedFor: 0,
    hidden: () => names().filter((name) => name.startsWith('.')),
    visible: () =>
      names()
        .filter((name) => !name.startsWith('.'))
        .sort(),
    texts: () => self.visible().map((name) => textOf(join(folder, name))),
    rows: () => self.texts().flatMap(fromJsonl),
    async start(parallelism = 1, { sink = fileSink(folder, format, options), ...more } = {}) {
      subtasks = []
      for (const index of range(parallelism)) {
        const held = index === 0 ? structuredClone(self.held) : []
        const subtask = { mustPrepare: held.length > 0 }
        subtask.writer = await sink.open({
          index,
          owner: 'abc',
          notesFolder: join(folder, '../notes'),
          held,
          requestCheckpoint: () => self.checkpointsAskedFor++,
          ...more,
        })
        subtasks.push(subtask)
      }
      for (const pending of self.owed) await subtasks[0].writer.commit(structuredClone(pending))
      await subtasks[0].writer.rollBack()
    },
    async write(records, index = 0) {
      const subtask = subtasks[index % subtasks.length]
      subtask.mustPrepare = true
      for (const record of records) await subtask.writer.write(record)
    },
    /** Takes a checkpoint as far as `until`. */
    async checkpoint({ mustRelease = false, until = 'committed' } = {}) {
      const [prepared, held] = [[], []]
      for (const subtask of subtasks.filter(({ mustPrepare }) => mustPrepare)) {
        subtask.mustPrepare = false
        await subtask.writer.flush?.()
        const hold = (output) => (subtask.mustPrepare = held.push(output) > 0)
        prepared.push([subtask.writer, await subtask.writer.prepare({ mustRelease, hold })])
      }
      if (until === 'prepared') return
      self.held = structuredClone(held)
      self.owed = prepared.map(([, pending]) => structuredClone(pending))
      if (until === 'committed') for (const [writer, pending] of prepared) await writer.commit(pending)
    },
    end: () => self.checkpoint({ mustRelease: true }),
  }
  return self
}

const numbered = (count, first) => range(count, first).map((id) => ({ id }))
const idsOf = (rows) => rows.map(({ id }) => id)

it('every record appears once, whatever crashes, rescales or takes files away', async () => {
  const round = fc.record({
    records: fc.nat(12),
    subtask: fc.nat(2),
    mustRelease: fc.oneof(
      { weight: 9, arbitrary: fc.constant(false) },
      { weight: 1, arbitrary: fc.constant(true) },
    ),
    crash: fc.option(fc.oneof(fc.constantFrom('prepared', 'stored'), fc.nat(6)), { freq: 2 }),
    parallelism: fc.integer({ min: 1, max: 3 }),
    isTaken: fc.boolean(),
  })
  const options = fc.record({
    partition: fc.constantFrom(undefined, ({ id }) => ({ rest: id % 2 })),
    roll: fc.constantFrom(undefined, {}, { size: 40 }, { size: 150 }),
    compression: fc.constantFrom('gzip', 'zstd', undefined),
  })
  const property = fc.asyncProperty(
    options,
    fc.array(round, { maxLength: 25, size: 'max' }),
    async (options, rounds) => {
      // A crash in a commit of several files would leave this process at work on the others.
      const canCrashInCommit = !options.partition && !options.roll?.size
      const job = engine(options)
      const taken = []
      let count = 0
      await job.start(2)
      for (const { records, subtask, mustRelease, crash, parallelism, isTaken } of rounds) {
        await job.write(numbered(records, count), subtask)
        if (typeof crash === 'number' && canCrashInCommit) fuse.left = crash
        await job
          .checkpoint({ mustRelease, until: typeof crash === 'string' ? crash : 'committed' })
          .catch((error) => expect(error.message).toContain('killed'))
        fuse.left = Infinity
        if (crash !== 'prepared') count += records
        if (isTaken) {
          taken.push(...job.rows())
          for (const name of job.visible()) fs.rmSync(join(job.folder, name))
        }
        if (crash !== null) await job.start(parallelism)
      }
      await job.end()
      expect(ascending(idsOf([...taken, ...job.rows()]))).toEqual(range(count))
      expect(job.hidden()).toEqual([])
    },
  )
  await fc.assert(property, { numRuns: 60 })
})

describe('roll', () => {
  it('keeps one file open over checkpoints and restarts, in order, with few pieces and no descriptor', async () => {
    const job = engine({ roll: { size: '1MB' } })
    await job.start()
    for (const id of range(100)) {
      await job.write([{ id, padding: 'x'.repeat(100) }])
      await job.checkpoint()
      if (id % 30 === 0) await job.start()
      expect(job.hidden().length).toBeLessThanOrEqual(16)
    }
    expect([job.visible(), openFilesIn(job.folder)]).toEqual([[], []])
    expect(JSON.stringify(job.held)).not.toContain('xxx')
    await job.end()
    expect([job.visible().length, idsOf(job.rows())]).toEqual([1, range(100)])
  })

  it('ends a file at its size', async () => {
    const job = engine({ roll: { size: '10KB' } })
    await job.start()
    await job.write(numbered(5000, 10_000))
    await job.checkpoint()
    expect(job.texts().map(({ length }) => length)).toEqual(Array(6).fill(10_010))
  })

  it('ends a file at its age, although nothing more is written, and that age outlasts a restart', async () => {
    const job = engine({ roll: { after: '1m' } })
    const now = vi.spyOn(processingClock, 'now').mockReturnValue(1_000_000)
    await job.start()
    await job.write(numbered(2))
    now.mockReturnValue(1_059_999)
    await job.checkpoint()
    await job.start()
    await job.checkpoint()
    expect(job.rows()).toEqual([])
    now.mockReturnValue(1_060_000)
    await job.checkpoint()
    expect(job.rows()).toEqual(numbered(2))
  })

  it('gives a CSV file one header, and begins another file if a restart brings other columns', async () => {
    const job = engine({ roll: {}, compression: 'gzip' }, csv())
    for (const record of [
      { a: 1, b: 2 },
      { a: 3, b: 4 },
      { b: 6, a: 5 },
    ]) {
      await job.start()
      await job.write([record])
      await job.checkpoint()
    }
    await job.end()
    expect(job.texts()).toEqual(['a,b\n1,2\n3,4\n', 'b,a\n6,5\n'])
    expect(job.visible()[0]).toMatch(/\.csv\.gz$/)
  })

  it('holds nothing back from a wrapper that does not pass the checkpoint on', async () => {
    const job = engine()
    const inner = fileSink(job.folder, jsonl(), { roll: {} })
    const open = async (subtask) => {
      const writer = await inner.open(subtask)
      return {
        write: (row) => writer.write(row),
        prepare: () => writer.prepare(),
        commit: (pending) => writer.commit(pending),
        rollBack() {},
      }
    }
    await job.start(1, { sink: { open } })
    await job.write(numbered(2))
    await job.checkpoint()
    expect(job.rows()).toEqual(numbered(2))
  })
})

describe('a piece that a checkpoint covers', () => {
  async function withTwoPieces() {
    const job = engine({ roll: {} })
    await job.start()
    for (const id of [0, 1]) await job.write([{ id }]).then(() => job.checkpoint())
    return [job, join(job.folder, job.held[0].pieces[0][0])]
  }

  it('stops every restore if it is deleted, until its loss is allowed', async () => {
    const [job, piece] = await withTwoPieces()
    fs.rmSync(piece)
    await expect(job.start()).rejects.toThrow(piece)
    await job.start(1, { allowDroppedState: true })
    await job.end()
    expect(job.rows()).toEqual([{ id: 1 }])
  })

  it('is never published if it is damaged', async () => {
    const [job, piece] = await withTwoPieces()
    fs.writeFileSync(piece, fs.readFileSync(piece, 'latin1').replace('"id":0', '"id":7'), 'latin1')
    await expect(job.end()).rejects.toThrow(/has been changed/)
    expect(job.visible()).toEqual([])
  })

  it('is never published if it has turned into zeros', async () => {
    const job = engine({ roll: {} })
    await job.start()
    await job.write([{ id: 12_345_678 }])
    await job.checkpoint()
    const [name, bytes] = job.held[0].pieces[0]
    // Only a multiple of a block's header can be read as empty blocks.
    expect(bytes % 8).toBe(0)
    fs.writeFileSync(join(job.folder, name), Buffer.alloc(bytes))
    await expect(job.end()).rejects.toThrow(/has been changed/)
  })

  it('is not missed by a run that goes back to before its file was published', async () => {
    const [job] = await withTwoPieces()
    const { held, owed } = job
    await job.end()
    Object.assign(job, { held, owed })
    await job.start(1, { owner: 'later' })
    await job.write([{ id: 2 }])
    await job.end()
    expect(job.rows()).toEqual(numbered(3))
  })

  it('is taken over by a new run, whose file the earlier run cannot overwrite', async () => {
    const [job] = await withTwoPieces()
    const first = { held: job.held, owed: job.owed }
    await job.write([{ id: 2 }])
    await job.checkpoint()
    const newest = { held: job.held, owed: job.owed }
    await Object.assign(job, first).start(1, { owner: 'later' })
    await job.end()
    expect(job.rows()).toEqual(numbered(2))
    await expect(Object.assign(job, first).start(1, { owner: 'third' })).rejects.toThrow(
      /merged or published/,
    )
    await Object.assign(job, newest).start(1, { allowDroppedState: true })
    await job.end()
    expect(ascending(idsOf(job.rows()))).toEqual(range(3))
  })

  it('is published as it was written when the job has another format, and sorts first', async () => {
    vi.spyOn(processingClock, 'now').mockReturnValue(1_000_000)
    const [job] = await withTwoPieces()
    await job.start(1, { sink: fileSink(job.folder, csv(), { roll: {} }) })
    await job.write([{ id: 2 }])
    await job.end()
    expect(job.texts()).toEqual(['{"id":0}\n{"id":1}\n', 'id\n2\n'])
  })

  it('is not given up by a sink that has lost its options, which goes on after a stop', async () => {
    const [job] = await withTwoPieces()
    const sink = fileSink(job.folder, jsonl())
    await expect(job.start(1, { sink })).rejects.toThrow(/still in pieces.*roll option/)
    await job.start()
    await job.end()
    await job.start(1, { sink })
    expect(job.rows()).toEqual(numbered(2))
  })
})

describe('partition', () => {
  async function foldersOf(values) {
    const job = engine({ partition: ({ value }) => ({ k: value }) })
    await job.start()
    await job.write(values.map((value) => ({ value })))
    await job.checkpoint()
    expect(fs.readdirSync(join(job.folder, '..')).sort()).toEqual(['notes', 'out'])
    return job.visible().map((name) => name.replace(/\/part-[^/]*$/, ''))
  }

  it.each([
    ['2026-01-31', 'k=2026-01-31'],
    [-1.5, 'k=-1.5'],
    ['São Paulo', 'k=São Paulo'],
    ['../../x', 'k=..%2F..%2Fx'],
    ['..', 'k=..'],
    ['a=b%2F\\\0\n:', 'k=a%3Db%252F%5C%00%0A%3A'],
    [null, 'k=__HIVE_DEFAULT_PARTITION__'],
    ['', 'k=__HIVE_DEFAULT_PARTITION__'],
  ])('puts %j in %s', async (value, folder) => expect(await foldersOf([value])).toEqual([folder]))

  it.each([
    [() => 'day', /must return an object/],
    [() => ({ day: new Date(0) }), /must give a string, a number or null\. Format it/],
    [() => ({ day: 'é'.repeat(130) }), /may have 255 bytes/],
    [() => ({ '..': 1 }), /would take for hidden/],
  ])('refuses %s before it is in a checkpoint', async (partition, message) => {
    const job = engine({ partition })
    await job.start()
    await expect(job.write([{}])).rejects.toThrow(message)
  })

  it("does not take a file for lost when a consumer removes the partition's folder under it", async () => {
    const job = engine({ partition: () => ({ k: 1 }) })
    await job.start()
    await job.write(numbered(2))
    await job.checkpoint({ until: 'stored' })
    const folder = join(job.folder, 'k=1')
    fuse.before = () => fs.existsSync(folder) && fs.rmdirSync(folder)
    await expect(job.start(1, { allowDroppedState: true })).rejects.toThrow(/k=1 was removed/)
    fuse.before = undefined
    await job.start()
    expect(job.rows()).toEqual(numbered(2))
  })

  it('names the files of many partitions by the clock, and those of one in their order', async () => {
    vi.spyOn(processingClock, 'now').mockReturnValue(0)
    const job = engine({ partition: ({ id }) => ({ rest: id % 50 }), roll: { size: 1 } })
    await job.start()
    await job.write(numbered(100))
    await job.checkpoint()
    expect(new Set(job.visible().map((name) => /T(\d+)Z/.exec(name)[1]))).toEqual(
      new Set(['000000000', '000000001']),
    )
    expect(idsOf(job.rows()).slice(0, 2)).toEqual([0, 50])
  })

  it('keeps a thousand files open at most, and asks for a checkpoint at twice that', async () => {
    const job = engine({ partition: ({ id }) => ({ id }), roll: {} })
    await job.start()
    await job.write(numbered(2000))
    expect(job.checkpointsAskedFor).toBe(0)
    await job.write(numbered(1, 2000))
    expect(job.checkpointsAskedFor).toBe(1)
    await job.checkpoint()
    expect([job.held.length, job.visible().length]).toEqual([1000, 1001])
  })

  it('moves records to disk before all buffers together hold more than 32 MiB', async () => {
    const job = engine({ partition: ({ id }) => ({ rest: id % 100 }), roll: {} })
    await job.start()
    await job.write(range(400).map((id) => ({ id, text: 'x'.repeat(100_000) })))
    const onDisk = job.hidden().reduce((sum, name) => sum + fs.statSync(join(job.folder, name)).size, 0)
    expect(400 * 100_000 - onDisk).toBeLessThan(32 * 2 ** 20)
  })
})

it.each([
  [{ roll: { size: '128 megs' } }, /roll\.size.*such as 500KB/],
  [{ roll: { every: '1m' } }, /roll has no option 'every'/],
  [{ roll: { size: 0 } }, /above 0/],
  [{ compression: 'snappy' }, /compression.*gzip.*zstd/],
  [{ partition: ['day'] }, /partition must be a function/],
])('%j is refused', (options, message) => expect(() => fileSink('out', jsonl(), options)).toThrow(message))
