import fc from 'fast-check'
import { describe, expect, it, onTestFinished } from 'vitest'
import { postgresSink } from '../../src/postgres.js'
import { range } from '../support/checkpoints.js'
import { until } from '../support/cli.js'
import { describeWithPostgres, usePostgres } from '../support/postgres.js'
import { collectWarnings } from '../support/warnings.js'

const MODES = [
  ['appended', {}],
  ['upserted', { key: ['id'] }],
]
const numRuns = Number(process.env.RUNS ?? 25)

describeWithPostgres("postgresSink's rows", () => {
  const db = usePostgres({ timezone: 'Asia/Kolkata', datestyle: 'German, DMY' })
  const warnings = collectWarnings()

  describe.each(MODES)('that are %s', (_, mode) => {
    it('have exact values', async () => {
      const time = Date.UTC(2024, 1, 3, 23, 4, 5, 6)
      const cases = [
        ['bigint', 2n ** 63n - 1n, '9223372036854775807'],
        ['bigint', 2 ** 62, '4611686018427387904'],
        ['numeric', '0.1000000000000000000000001', '0.1000000000000000000000001'],
        ['numeric', 10n ** 30n, '1e30'],
        ['numeric', NaN, 'NaN'],
        ['float8', 0.1 + 0.2, '0.30000000000000004'],
        ['float8', -0, '-0'],
        ['float8', -Infinity, '-Infinity'],
        ['boolean', false, 'f'],
        ['text', 'a\\b\n\r\t\\N\n\\.\n😀', 'a\\b\n\r\t\\N\n\\.\n😀'],
        ['text', '\\N', '\\N'],
        ['text', '', ''],
        ['text', null, null],
        ['timestamptz', new Date(time), '2024-02-03 23:04:05.006+00'],
        ['timestamptz', time + 0.25, '2024-02-03 23:04:05.00625+00'],
        ['timestamptz', -1n, '1969-12-31 23:59:59.999+00'],
        ['timestamptz', new Date('-000043-03-15T12:00Z'), '0044-03-15 12:00+00 BC'],
        ['timestamptz', new Date('+012345-01-02T00:00Z'), '12345-01-02 00:00+00'],
        ['timestamptz', Infinity, 'infinity'],
        ['timestamp', time, '2024-02-03 23:04:05.006'],
        ['date', new Date(time), '2024-02-03'],
        ['time', '12:30', '12:30:00'],
        ['interval', '5000 ms', '00:00:05'],
        ['moment', time, '2024-02-03 23:04:05.006+00'],
        ['bytea', Uint8Array.of(9, 0, 92, 255).subarray(1), '\\x005cff'],
        ['bytea', '\\x\0', '\\x5c7800'],
        [
          'jsonb',
          { a: [1, null, 2n ** 64n], 'b\n': new Date(0), c: undefined },
          '{"a":[1,null,18446744073709551616],"b\\n":"1970-01-01T00:00:00.000Z"}',
        ],
        ['jsonb', '{}', '"{}"'],
        ['json', ['\0\\'], '["\\u0000\\\\"]'],
        ['text[]', ['a,b', '"\\', null, 'NULL', '', '{\n'], '{"a,b","\\"\\\\",NULL,"NULL","","{\n"}'],
        [
          'int[]',
          [
            [1, 2],
            [3, null],
          ],
          '{{1,2},{3,NULL}}',
        ],
        ['int[]', [], '{}'],
        ['real[]', Float32Array.of(0.5), '{0.5}'],
        ['moment[]', [0], '{"1970-01-01 00:00+00"}'],
        ['bytea[]', [Buffer.of(1)], '{"\\\\x01"}'],
        ['jsonb[]', [[1], { a: '"' }], '{"[1]","{\\"a\\":\\"\\\\\\"\\"}"}'],
        ['box[]', ['(1,1),(0,0)', '(2,2),(0,0)'], '{(1,1),(0,0);(2,2),(0,0)}'],
      ]
      await db.query('DROP DOMAIN IF EXISTS moment CASCADE; CREATE DOMAIN moment AS timestamptz')
      const table = await db.table(`id int PRIMARY KEY, ${cases.map(([type], i) => `c${i} ${type}`)}`)
      const row = Object.fromEntries(cases.map(([, value], i) => [`c${i}`, value]))
      await (await db.open(table, mode)).send([{ id: 1, ...row }])
      await db.query(
        `INSERT INTO ${table} VALUES (2, ${cases.map((_, i) => `$${i + 1}`)})`,
        cases.map((c) => c[2]),
      )
      const [ours, expected] = await db.rows(table, `id, ${cases.map((_, i) => `c${i}::text`)}`)
      expect(ours.slice(1)).toEqual(expected.slice(1))
    })

    it('keep any text and time', async () => {
      const table = await db.table('id int PRIMARY KEY, text text, texts text[], at timestamptz')
      const text = fc.string({ unit: fc.constantFrom(...'\\\n\r\t."N{},\' aé😀') })
      const samples = fc.sample(fc.tuple(text, fc.array(text), fc.integer({ min: -2e14, max: 2.5e14 })), 500)
      await (
        await db.open(table, mode)
      ).send(samples.map(([text, texts, at], id) => ({ id, text, texts, at })))
      const stored = await db.rows(table, 'id, text, texts, (extract(epoch FROM at) * 1000)::float8')
      expect(stored.map((row) => row.slice(1))).toEqual(samples)
    })

    it('get defaults for what they lack, and generated values', async () => {
      await db.query('DROP DOMAIN IF EXISTS word CASCADE; CREATE DOMAIN word AS text NOT NULL')
      const table = await db.table(`id int PRIMARY KEY, a text DEFAULT 'none', b int, w word DEFAULT 'w',
        twice int GENERATED ALWAYS AS (2 * id) STORED, n int GENERATED ALWAYS AS IDENTITY`)
      const writer = await db.open(table, mode)
      await writer.send([{ id: 1 }])
      await writer.send([
        { b: 5, id: 2, n: 70, w: 'x' },
        { id: 3, a: null, n: 80 },
        { id: 4, a: undefined },
      ])
      expect(await db.rows(table)).toEqual([
        [1, 'none', null, 'w', 2, 1],
        [2, 'none', 5, 'x', 4, 70],
        [3, null, null, 'w', 6, 80],
        [4, 'none', null, 'w', 8, 2],
      ])
      await expect(writer.send([{ id: 5, twice: 1 }])).rejects.toThrow(/"twice" .* is generated/)
    })

    it('go to tables and columns of any name, and to partitions', async () => {
      const [schema, table, column] = ['"s.\'1"', '"T""; DROP $1 --"', 'a"\\ $1); --']
      await db.query(`DROP SCHEMA IF EXISTS ${schema} CASCADE; CREATE SCHEMA ${schema};
        CREATE TABLE ${schema}.${table} (id int PRIMARY KEY, "${column.replace('"', '""')}" text, target text, latest text)
          PARTITION BY HASH (id);
        CREATE TABLE ${schema}.p PARTITION OF ${schema}.${table} FOR VALUES WITH (MODULUS 1, REMAINDER 0)`)
      const writer = await db.open(`${schema}.${table}`, mode)
      await writer.send([{ id: 1, [column]: "'); --", target: 't', latest: 'l' }])
      expect(await db.rows(`${schema}.p`)).toEqual([[1, "'); --", 't', 'l']])
    })

    it.each([
      [{ id: 1, text: 'a\0' }, '"text" cannot hold a NUL'],
      [{ id: 1, text: '\ud800' }, 'half of a surrogate pair'],
      [{ id: 1, text: {} }, '"text" cannot hold {}'],
      [{ id: 1, at: new Date(NaN) }, 'cannot hold Invalid Date'],
      [{ id: 1, at: 1_700_000_000_000_000n }, 'beyond the year 9999'],
      [{ id: 1, at: 1_700_000_000_000_000 }, 'beyond the year 9999'],
      [{ id: 1, clock: 123_456 }, '"clock" takes only text'],
      [{ id: 1, span: 5000 }, '"span" takes only text'],
      [{ id: 1, json: [NaN] }, 'cannot hold NaN'],
      [{ id: 1, json: new Map() }, 'cannot hold Map'],
      [{ text: 'a' }, 'needs a value for "id"'],
    ])('are refused before the checkpoint if they are like %o', async (record, message) => {
      const table = await db.table(
        'id int PRIMARY KEY, text text, at date, clock time, span interval, json jsonb',
      )
      await expect((await db.open(table, mode)).batch([record])).rejects.toThrow(message)
      await (await db.open(table, { ...mode, onRefused: 'skip' })).send([{ id: 0 }, record, { id: 2 }])
      expect(await db.rows(table, 'id')).toEqual([[0], [2]])
      expect(warnings).toEqual([expect.stringContaining(message)])
      expect(await db.receipts(table)).toMatchObject([{ skipped: '1' }])
    })

    it('are never skipped for a column that is missing, which may be added while the job runs', async () => {
      const table = await db.table('id int PRIMARY KEY')
      const writer = await db.open(table, { ...mode, onRefused: 'skip' })
      await expect(writer.send([{ id: 1, more: 2 }])).rejects.toThrow(
        'has no column "more". Its columns are "id".',
      )
      await db.query(`ALTER TABLE ${table} ADD more int`)
      await until(() =>
        writer.send([{ id: 1, more: 2 }]).then(
          () => true,
          () => false,
        ),
      )
      expect(await db.rows(table)).toEqual([[1, 2]])
    })

    it('are named if the database refuses them, with ways on that work', async () => {
      const table = await db.table('id int PRIMARY KEY, name varchar(3)')
      const writer = await db.open(table, mode)
      const records = (first) =>
        range(100, first).map((id) => ({ id, name: id % 100 === 41 ? 'a\tlong' : 'ok' }))
      const [first, second] = [await writer.batch(records(0)), await writer.batch(records(100))]
      await expect(writer.commit(first)).rejects.toThrow(
        /too long .* row was \{ id: '41', name: 'a\\tlong' \}.* Change the table .*--allow-dropped-state/,
      )
      expect(await db.rows(table)).toEqual([])
      await (await db.open(table, mode, { allowDroppedState: true })).commit(first)
      await db.query(`ALTER TABLE ${table} ALTER name TYPE text`)
      await (await db.open(table, mode)).commit(second)
      expect((await db.rows(table, 'id')).flat()).toEqual(range(200).filter((id) => id !== 41))
    })

    it('are skipped, counted and logged, among many that are not', async () => {
      const table = await db.table('id int PRIMARY KEY CHECK (id % 2000 <> 7), n int, pad text')
      const writer = await db.open(table, { ...mode, onRefused: 'skip' })
      await writer.send(
        range(20_000).map((id) => ({ id, n: id % 5000 === 8 ? 'x' : id, pad: 'p'.repeat(50) })),
      )
      expect((await db.rows(table, 'id')).flat()).toEqual(
        range(20_000).filter((id) => id % 2000 !== 7 && id % 5000 !== 8),
      )
      expect(await db.receipts(table)).toMatchObject([{ skipped: '14' }])
      writer.close()
      expect(warnings[1]).toMatch(/^Skipped a row.*invalid input syntax.*id: '8'/)
      expect(warnings.at(-1)).toContain('has skipped 14 rows')
    })

    it('are skipped for a deferred constraint only if the rest of their batch does not satisfy it', async () => {
      const refers = 'int REFERENCES $T DEFERRABLE INITIALLY DEFERRED'
      const table = await db.table(`id int PRIMARY KEY, a ${refers}, b ${refers}, CHECK (id <> 13)`)
      const writer = await db.open(table, { ...mode, onRefused: 'skip' })
      const links = fc.array(fc.tuple(fc.option(fc.nat(15)), fc.option(fc.nat(15), { freq: 2 })), {
        minLength: 10,
        maxLength: 15,
        size: 'max',
      })
      await fc.assert(
        fc.asyncProperty(links, async (links) => {
          await db.query(`TRUNCATE ${table}`)
          const records = links.map(([a, b], id) => ({ id, a, b }))
          await writer.send(records)
          let kept = records.filter(({ id }) => id !== 13)
          const has = (id) => id === null || kept.some((record) => record.id === id)
          for (let i = 0; i < records.length; i++) kept = kept.filter(({ a, b }) => has(a) && has(b))
          expect(await db.rows(table)).toEqual(kept.map(Object.values))
        }),
        { numRuns },
      )
    })
  })

  it('end as they would by one statement a record, whatever the batches', async () => {
    const columns = 'id int, part text, a int DEFAULT -1 CHECK (a <> 5), b int, PRIMARY KEY (part, id)'
    const [table, naive] = [await db.table(columns), await db.table(columns)]
    const writer = await db.open(table, {
      key: ['id', 'part'],
      row: ({ row }) => row,
      remove: ({ removes }) => removes,
      onRefused: 'skip',
    })
    const session = await db.session()
    const row = fc.record(
      {
        id: fc.constantFrom(7, '7', 7n, '07', 8),
        part: fc.constantFrom('x', 'y'),
        a: fc.nat(20),
        b: fc.option(fc.nat(99)),
      },
      { requiredKeys: ['id', 'part'] },
    )
    const record = fc.record({ row, removes: fc.nat(5).map((n) => n === 0) })
    await fc.assert(
      fc.asyncProperty(
        fc.array(fc.array(record, { maxLength: 20, size: 'max' }), { maxLength: 4 }),
        async (batches) => {
          await session.query(`TRUNCATE ${table}, ${naive}`)
          for (const batch of batches) await writer.send(batch)
          for (const { row, removes } of batches.flat()) {
            const names = Object.keys(row)
            if (removes)
              await session.query(`DELETE FROM ${naive} WHERE id = $1 AND part = $2`, [row.id, row.part])
            else if (row.a !== 5) {
              await session.query(
                `INSERT INTO ${naive} (${names}) VALUES (${names.map((_, i) => `$${i + 1}`)})
               ON CONFLICT (id, part) DO UPDATE SET ${names.map((name) => `${name} = excluded.${name}`)}`,
                Object.values(row),
              )
            }
          }
          const all = async (name) => (await session.query(`SELECT * FROM ${name} ORDER BY id, part`)).rows
          expect(await all(table)).toEqual(await all(naive))
        },
      ),
      { numRuns: 2 * numRuns },
    )
  })

  it.each([
    [{ row: async (record) => record }, 'A row must be an object'],
    [{ row: (record) => new Map(Object.entries(record)) }, 'A row must be an object'],
    [{ row: () => 7 }, 'A row must be an object'],
    [{ remove: async () => false }, 'remove returned a promise'],
  ])('are neither skipped nor deleted for a mistaken function (%#)', async (options, message) => {
    const writer = await db.open(await db.table('id int UNIQUE'), {
      key: ['id'],
      onRefused: 'skip',
      ...options,
    })
    await expect(writer.batch([{ id: 1 }])).rejects.toThrow(message)
  })

  it('may pass a unique value from one key to another within a batch', async () => {
    const table = await db.table('id int PRIMARY KEY, email text UNIQUE')
    const writer = await db.open(table, { key: ['id'] })
    await writer.send([{ id: 2, email: 'a' }])
    await writer.send([
      { id: 2, email: 'b' },
      { id: 1, email: 'a' },
    ])
    expect(await db.rows(table)).toEqual([
      [1, 'a'],
      [2, 'b'],
    ])
  })

  describe('whose keys are equal in the database', () => {
    const uuid = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'
    const time = Date.UTC(2024, 0, 2, 3, 4, 5)

    it.each([
      [
        'a type outside the search path',
        'DROP EXTENSION IF EXISTS citext CASCADE; CREATE SCHEMA "far away"; CREATE EXTENSION citext SCHEMA "far away"',
        ['id "far away".citext PRIMARY KEY'],
        'DROP SCHEMA "far away" CASCADE',
      ],
      [
        "the index's own collation",
        `CREATE COLLATION "any case" (provider = icu, locale = 'und-u-ks-level2', deterministic = false)`,
        ['id text', 'CREATE UNIQUE INDEX ON $T (id COLLATE "any case")'],
        'DROP COLLATION "any case" CASCADE',
      ],
    ])('are deleted by any spelling, under %s', async (_, before, definition, after) => {
      await db.query(before)
      onTestFinished(() => db.query(after))
      const table = await db.table(...definition)
      const writer = await db.open(table, { key: ['id'], remove: ({ id }) => id === 'a' })
      await writer.send([{ id: 'A' }, { id: 'B' }])
      await writer.send([{ id: 'a' }])
      expect(await db.rows(table)).toEqual([['B']])
    })

    it.each([
      ['bigint', [7, '7', 7n, ' +07 ']],
      ['bigint', [2 ** 62, 2n ** 62n, '4611686018427387904']],
      ['numeric(9, 2)', [-1.5, '-1.50', '-15e-1']],
      ['float8', [0, -0, '0.0']],
      ['float8', [NaN, 'nan']],
      ['text', [true, 'true']],
      ['text', [new Date(time), '2024-01-02T03:04:05.000Z']],
      ['char(5)', ['ab', 'ab  ']],
      ['citext', ['Éa', 'éA']],
      ['boolean', [true, 't', 'YES', 1]],
      ['uuid', [uuid, uuid.toUpperCase(), `{${uuid.replaceAll('-', '')}}`]],
      ['timestamptz', [time, new Date(time), BigInt(time), '2024-01-02 05:04:05+02', '2024-01-02T03:04:05Z']],
      ['timestamptz', [time + 0.5, '2024-01-02 03:04:05.0005Z']],
      ['timestamp', [time, '2024-01-02 03:04:05']],
      ['date', ['2024-01-02', new Date('2024-01-02')]],
      ['bytea', ['é', Buffer.from('é')]],
      [
        'jsonb',
        [
          { a: 1, b: 2 },
          { b: 2, a: 1 },
        ],
      ],
      [
        'int[]',
        [
          [1, 2],
          ['1', 2n],
        ],
      ],
    ])('go to one subtask, where the last wins: %s %o', async (type, ids) => {
      await db.query('CREATE EXTENSION IF NOT EXISTS citext')
      const table = await db.table(`n int, id ${type} PRIMARY KEY`)
      const { routingKeyOf } = postgresSink(table, { url: db.server.url, key: ['id'] })
      for (const id of ids) expect(routingKeyOf({ id })).toEqual(routingKeyOf({ id: ids[0] }))
      await (await db.open(table, { key: ['id'] })).send(ids.map((id, n) => ({ id, n })))
      expect(await db.rows(table, 'n')).toEqual([[ids.length - 1]])
    })

    it.each([
      ['int', null, 'cannot be null'],
      ['date', time, 'would round'],
      ['timestamp(3)', '2024-01-02 03:04:05.0016', 'would round'],
      ['timestamptz(0)', time + 1, 'would round'],
      ['timestamptz', '2024-01-02 03:04', 'with a zone'],
      ['timestamp', '2024-01-02 03:04+02', 'without an offset'],
      ['date', 'Jan 2 2024', 'ISO 8601'],
      ['numeric(9, 2)', 1.005, 'would round'],
      ['real', 16_777_217, 'would round'],
    ])('cannot come about unseen: %s refuses %o', async (type, id, message) => {
      const writer = await db.open(await db.table(`id ${type} UNIQUE`), { key: ['id'] })
      await expect(writer.batch([{ id }])).rejects.toThrow(message)
    })
  })

  describe('are not even read', () => {
    it.each([
      ['', 'missing', {}, 'The table "missing" does not exist'],
      ['CREATE VIEW $T_view AS SELECT * FROM $T', '$T_view', {}, 'is not a table'],
      ['', '$T', { key: ['c'] }, 'has no column "c"'],
      ['CREATE UNIQUE INDEX ON $T (a, b)', '$T', { key: ['a'] }, 'CREATE UNIQUE INDEX ON'],
      ['CREATE UNIQUE INDEX ON $T (a) INCLUDE (b)', '$T', { key: ['a', 'b'] }, 'CREATE UNIQUE INDEX ON'],
      ['CREATE UNIQUE INDEX ON $T (a) WHERE b > 0', '$T', { key: ['a'] }, 'CREATE UNIQUE INDEX ON'],
      ['ALTER TABLE $T ADD UNIQUE (a) DEFERRABLE', '$T', { key: ['a'] }, 'CREATE UNIQUE INDEX ON'],
    ])('after %j, for %s with %j', async (sql, name, options, message) => {
      const table = await db.table('a int, b int', sql)
      await expect(db.open(name.replace('$T', table), options)).rejects.toThrow(message)
    })

    it('until the user has run the SQL that each message gives', async () => {
      await db.query(`CREATE ROLE ann LOGIN PASSWORD 'secret'; CREATE SCHEMA shop; GRANT USAGE ON SCHEMA shop TO ann;
        CREATE TABLE shop.t (id int, n int); REVOKE TEMPORARY ON DATABASE postgres FROM PUBLIC`)
      const url = db.server.url.replace(/\/\/.*@/, '//ann:secret@')
      const open = () => db.open('shop.t', { url, key: ['id'], remove: ({ n }) => n < 0 })
      for (const remedy of [
        'GRANT SELECT, INSERT, UPDATE, DELETE',
        'CREATE UNIQUE',
        'GRANT TEMPORARY',
        'CREATE TABLE',
      ]) {
        const { message } = await open().catch((error) => error)
        expect(message).toMatch(new RegExp(`[Rr]un: ${remedy}`))
        await db.query(message.split(/[Rr]un: /)[1])
      }
      await (
        await open()
      ).send([
        { id: 1, n: 1 },
        { id: 2, n: 2 },
        { id: 1, n: -1 },
      ])
      expect(await db.rows('shop.t')).toEqual([[2, 2]])

      await db.query('ALTER TABLE shop.t ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON shop.t USING (n < 9)')
      await expect(db.open('shop.t', { url })).rejects.toThrow('row-level security')
      await (
        await db.open('shop.t', { url, key: ['id'], onRefused: 'skip' })
      ).send([
        { id: 3, n: 9 },
        { id: 4, n: 4 },
      ])
      expect(await db.rows('shop.t', 'id')).toEqual([[2], [4]])
    })
  })

  it('ask for a checkpoint once many are held', async () => {
    let requests = 0
    const writer = await db.open(
      await db.table('text text'),
      {},
      { parallelism: 8, requestCheckpoint: () => requests++ },
    )
    const text = 'x'.repeat(2 ** 20)
    await writer.batch(range(3).map(() => ({ text })))
    expect(requests).toBe(0)
    await writer.batch(range(4).map(() => ({ text })))
    expect(requests).toBe(1)
  })
})
