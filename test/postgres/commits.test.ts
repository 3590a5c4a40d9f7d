import { describe, expect, it } from 'vitest'
import { RUNS_KEPT } from '../../src/connectors/postgres/receipts.js'
import { range } from '../support/checkpoints.js'
import { until } from '../support/cli.js'
import { describeWithPostgres, proxyTo, usePostgres } from '../support/postgres.js'
import { collectWarnings } from '../support/warnings.js'

const RESUMED = { resumed: true, attempt: 2 }
const NEW_RUN = { owner: 'run2' }
const TAKEN_OVER = 'A newer run of this job has taken over'

describeWithPostgres("postgresSink's commits", () => {
  const db = usePostgres({ default_transaction_isolation: 'serializable', deadlock_timeout: '50ms' })
  const warnings = collectWarnings()
  const records = (...numbers) => numbers.map((n) => ({ n }))
  const numbersIn = async (table) => (await db.rows(table, 'n')).flat()
  const waiting = (count) =>
    until(
      async () =>
        (await db.query("SELECT FROM pg_stat_activity WHERE wait_event_type = 'Lock'")).length >= count,
    )

  it('begin with many writers creating the table of receipts at once', async () => {
    await db.query('CREATE SCHEMA fresh; CREATE TABLE fresh.t (n int)')
    const writers = await Promise.all(range(6).map((index) => db.open('fresh.t', {}, { index })))
    await Promise.all(writers.map((writer, n) => writer.send(records(n))))
    expect(await numbersIn('fresh.t')).toEqual(range(6))
  })

  it('take effect once when they run at once', async () => {
    const table = await db.table('n int')
    const zombie = await db.open(table)
    const batch = await zombie.batch(records(1, 2))
    const writers = [zombie, await db.open(table, {}, RESUMED), await db.open(table, {}, RESUMED)]
    const session = await db.session()
    await session.query(`BEGIN; LOCK ${table}`)
    const commits = writers.map((writer) => writer.commit(batch))
    await waiting(3)
    await session.query('COMMIT')
    await Promise.all(commits)
    expect(await numbersIn(table)).toEqual([1, 2])
  })

  it('do nothing when they come late, after a rescale and a zombie that has opened since', async () => {
    const table = await db.table('id int PRIMARY KEY, n int')
    const open = (subtask) => db.open(table, { key: ['id'] }, subtask)
    const zombies = [await open({ index: 0 }), await open({ index: 1 })]
    const batches = await Promise.all(zombies.map((zombie, id) => zombie.batch([{ id, n: 1 }])))
    const successor = await open(RESUMED)
    await open({ index: 0 })
    for (const batch of batches) await successor.commit(batch)
    await successor.send([
      { id: 0, n: 2 },
      { id: 1, n: 2 },
    ])
    await Promise.all(zombies.map((zombie, i) => zombie.commit(batches[i])))
    expect(await numbersIn(table)).toEqual([2, 2])
    expect(warnings).toEqual([])
  })

  it('are not taken for done when a copy of the run has overtaken them', async () => {
    const table = await db.table('n int')
    const [original, copy] = [await db.open(table), await db.open(table)]
    await original.send(records(1))
    await copy.send(records(2))
    await copy.send(records(3))
    await expect(original.send(records(4))).rejects.toThrow('from a copy of its state folder')
  })

  it('take effect once when the answer to COMMIT is lost', async () => {
    const [table, proxy] = [await db.table('n int CHECK (n > 0)'), await proxyTo(db.server)]
    const writer = await db.open(table, { url: proxy.url, onRefused: 'skip' })
    let commits = 0
    proxy.onRequest = (text, link) => (link.losesAnswer = text.includes('COMMIT\0') && ++commits === 1)
    await writer.send(records(0, 1, 2))
    expect([commits, await numbersIn(table)]).toEqual([2, [1, 2]])
    expect(warnings).toEqual([expect.stringContaining('Skipped a row')])
  })

  it('are tried again after a deadlock', async () => {
    const table = await db.table('id int PRIMARY KEY, n int', 'INSERT INTO $T VALUES (1, 0), (2, 0)')
    const [writer, session, gate] = [
      await db.open(table, { key: ['id'] }),
      await db.session(),
      await db.session(),
    ]
    await session.query("BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL deadlock_timeout = '1h'")
    await session.query(`UPDATE ${table} SET n = 9 WHERE id = 2`)
    await gate.query(`BEGIN; SELECT FROM ${table} WHERE id = 1 FOR UPDATE`)
    const sent = writer.send([
      { id: 1, n: 1 },
      { id: 2, n: 2 },
    ])
    await waiting(1)
    // The session queues for the writer's receipt, so the writer closes the circle when it reaches the second row.
    const crossing = session.query('SELECT FROM streamrun_commits WHERE target = $1 FOR UPDATE', [table])
    await waiting(2)
    await gate.query('COMMIT')
    await crossing
    await session.query('COMMIT')
    await sent
    expect(await numbersIn(table)).toEqual([1, 2])
  })

  it('are tried again after a serialization failure, and skip nothing for it', async () => {
    const table = await db.table(
      'n int',
      `CREATE SEQUENCE $T_tries; CREATE FUNCTION $T_fail() RETURNS trigger LANGUAGE plpgsql AS $$
         BEGIN IF nextval('$T_tries') < 3 THEN RAISE serialization_failure; END IF; RETURN NEW; END $$;
       CREATE TRIGGER fail BEFORE INSERT ON $T FOR EACH ROW EXECUTE FUNCTION $T_fail()`,
    )
    await (await db.open(table, { onRefused: 'skip' })).send(records(1))
    expect(await numbersIn(table)).toEqual([1])
  })

  describe('of a run that another has followed', () => {
    it('are refused, as is its restart', async () => {
      const table = await db.table('n int')
      const old = await db.open(table, {}, { index: 1 })
      const newer = await db.open(table, {}, NEW_RUN)
      await expect(old.send(records(1))).rejects.toThrow(TAKEN_OVER)
      await expect(db.open(table, {}, { resumed: true })).rejects.toThrow(TAKEN_OVER)
      await expect(db.open(table, {}, { attempt: 2 })).rejects.toThrow(TAKEN_OVER)
      await newer.send(records(2))
      expect(await numbersIn(table)).toEqual([2])
    })

    it('are made once by a run that begins from its checkpoint, even after a fresh one', async () => {
      const table = await db.table('n int')
      const crashed = [await db.open(table), await db.open(table, {}, { index: 1 })]
      const owed = [await crashed[0].batch(records(1)), await crashed[1].batch(records(2))]
      await crashed[0].commit(owed[0])
      await (await db.open(table, {}, NEW_RUN)).send(records(3))
      for (const attempt of [1, 2]) {
        const heir = await db.open(table, {}, { owner: 'run3', resumed: true, attempt })
        for (const batch of owed) await heir.commit(batch)
      }
      await crashed[1].commit(owed[1])
      expect(await numbersIn(table)).toEqual([1, 2, 3])
    })

    it('are not made by an heir that has been followed in turn', async () => {
      const table = await db.table('n int')
      const owed = await (await db.open(table)).batch(records(1))
      const heir = await db.open(table, {}, { ...NEW_RUN, resumed: true })
      await db.open(table, {}, { owner: 'run3' })
      await expect(heir.commit(owed)).rejects.toThrow(TAKEN_OVER)
    })
  })

  it('of other jobs, sinks and tables are left alone', async () => {
    const [table, other] = [await db.table('n int'), await db.table('n int')]
    const writers = [
      await db.open(table),
      await db.open(table, {}, { job: 'another', owner: 'a' }),
      await db.open(table, {}, { uid: 'another', owner: 'b' }),
      await db.open(other, {}, { owner: 'c' }),
    ]
    await Promise.all(writers.map((writer, n) => writer.send(records(n))))
    expect([await numbersIn(table), await numbersIn(other)]).toEqual([[0, 1, 2], [3]])
  })

  it('leave one receipt however often the job restarts, and those of the last runs', async () => {
    const table = await db.table('n int')
    const once = async (subtask) => {
      const writer = await db.open(table, {}, subtask)
      await writer.send(records(1))
      writer.close()
    }
    for (const attempt of range(5, 1)) await once({ attempt })
    expect(await db.receipts(table)).toHaveLength(1)
    await db.query('UPDATE streamrun_commits SET run_number = 0 WHERE target = $1', [table])
    await once({ owner: 'second' })
    await db.query("UPDATE streamrun_commits SET run_number = $2 WHERE target = $1 AND run = 'second'", [
      table,
      RUNS_KEPT - 1,
    ])
    await once({ owner: 'third' })
    expect((await db.receipts(table)).map(({ run }) => run)).toEqual(['second', 'third'])
  })

  it('are not guessed at if their receipt is gone', async () => {
    const table = await db.table('n int')
    const owed = await (await db.open(table)).batch(records(1, 2))
    await db.query('DELETE FROM streamrun_commits WHERE target = $1', [table])
    await expect((await db.open(table, {}, RESUMED)).commit(owed)).rejects.toThrow(
      /cannot tell .*--allow-dropped-state/,
    )
    await (await db.open(table, {}, { ...RESUMED, allowDroppedState: true })).commit(owed)
    expect([await numbersIn(table), warnings]).toEqual([[], [expect.stringContaining('Dropped 2 rows')]])
  })

  it('go to the table that they were meant for, or say that it is gone', async () => {
    const [before, after] = [await db.table('n int'), await db.table('n int')]
    const writer = await db.open(before)
    const owed = [await writer.batch(records(1)), await writer.batch(records(2))]
    const edited = await db.open(after, {}, RESUMED)
    await edited.commit(owed[0])
    expect([await numbersIn(before), await numbersIn(after)]).toEqual([[1], []])
    await db.query(`DROP TABLE ${before}`)
    await expect(edited.commit(owed[1])).rejects.toThrow(/does not exist.*--allow-dropped-state/)
    await (await db.open(after, {}, { ...RESUMED, allowDroppedState: true })).commit(owed[1])
    expect(warnings).toEqual([expect.stringContaining('Dropped 1 row')])
  })

  it('warn if the database has lost an earlier one', async () => {
    const table = await db.table('n int')
    const writer = await db.open(table)
    await writer.send(records(1))
    await db.query('UPDATE streamrun_commits SET batch = 0 WHERE target = $1', [table])
    await writer.send(records(2))
    expect(warnings).toEqual([expect.stringContaining('has lost rows')])
  })

  it('have the form that later releases must read', async () => {
    const table = await db.table('id int PRIMARY KEY, name text')
    const writer = await db.open(table, { key: ['id'], remove: ({ name }) => !name })
    const batch = await writer.batch([{ id: 1, name: 'a\n' }, { id: 2, name: 'b' }, { id: 1 }])
    expect(batch).toEqual({
      version: 1,
      schema: 'public',
      table,
      key: ['id'],
      receipt: { writer: (await db.receipts(table))[0].writer, opening: 1, number: 1 },
      skipped: 0,
      groups: [
        { columns: ['id', 'name'], removes: false, lines: Buffer.from('0\t0\t1\ta\\n\n1\t0\t2\tb\n') },
        { columns: ['id'], removes: true, lines: Buffer.from('2\t1\t1\n') },
      ],
      order: [
        [0, 2],
        [1, 1],
      ],
    })
  })
})
