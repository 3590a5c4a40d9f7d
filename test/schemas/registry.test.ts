// The registry's client, against a stand-in that fails in every way that the real one can.
import { execFileSync } from 'node:child_process'
import { inspect } from 'node:util'
import { describe, expect, it } from 'vitest'
import { FatalError } from '../../src/index.js'
import { avro, protobuf, registryJson, schemaRegistry } from '../../src/schemas.js'
import { ROOT, until } from '../support/cli.js'
import { watchWarnings } from '../support/kafka-connectors.js'
import { decode, encode, framed, record, startRegistry } from './support.js'

const SECRET = 'hunter2-secret'
const LOGIN = { username: 'job', password: SECRET }

async function setUp(options = {}, tls?) {
  const local = await startRegistry(tls)
  local.register('numbers', { schema: '"int"' })
  const registry = schemaRegistry({ url: local.url, ...options })
  return { local, registry, format: avro({ registry, schema: 'int' }) }
}

const failureOf = (promise) => promise.then(expect.unreachable, (error) => error)

describe('a schema registry', () => {
  it('is asked once for each schema, after which decoding does not wait', async () => {
    const { local, format } = await setUp()
    expect(await Promise.all([decode(format, framed(1, [2])), decode(format, framed(1, [4]))])).toEqual([
      1, 2,
    ])
    expect(decode(format, framed(1, [6]))).toBe(3)
    expect(local.requests.map(({ path }) => path)).toEqual(['/schemas/ids/1'])
  })

  it('supplies references, and theirs in turn', async () => {
    const { local, registry } = await setUp()
    const add = (subject, schema, ...names) =>
      local.register(subject, {
        schema: JSON.stringify(schema),
        references: names.map((name) => ({ name, subject: `shared/${name}`, version: 1 })),
      })
    add('shared/a.Id', record('a.Id', { n: 'int' }))
    add('shared/a.User', record('a.User', { id: 'Id' }), 'a.Id')
    const id = add('events', ['a.Id', 'a.User'], 'a.User', 'a.Id')
    expect(await decode(avro({ registry }), framed(id, [2, 6]))).toEqual({ id: { n: 3 } })
  })

  it("gets the schemas of keys and values under the topic's subjects, unless the first record does not fit", async () => {
    const { local, registry } = await setUp()
    const format = avro({ registry, schema: 'bytes' })
    await expect(format.encoder('t')(7)).rejects.toThrow('does not fit')
    expect(local.requests).toEqual([])
    expect(await format.encoder('t', 'key')(Buffer.from('ab'))).toEqual(framed(2, 'ab'))
    expect(await decode(format, framed(2, 'ab'))).toEqual(Buffer.from('ab'))
    expect([local.versionsOf('t-key'), local.versionsOf('t-value')]).toEqual([[{ schema: '"bytes"' }], []])
    expect(() => avro({ registry }).encoder('t')).toThrow('needs a schema to write with')
  })

  it('is waited for through an outage, with a warning', async () => {
    const warnings = watchWarnings()
    const { local, format } = await setUp({ auth: LOGIN })
    await local.stop()
    const results = Promise.all([decode(format, framed(1, [2])), encode(format, 2)])
    await until(() => warnings.length > 0)
    expect(warnings[0]).toMatch(/^Waiting for the schema registry at http:\S+, to .*ECONNREFUSED/)
    expect(format.outageReason).toContain('is away')
    await local.start()
    expect(await results).toEqual([1, framed(1, [4])])
    expect(format.outageReason).toBeUndefined()
  })

  it('is waited for while it, a proxy before it, or the source of tokens fails', async () => {
    let tokens = 0
    const token = async () => (++tokens === 2 ? Promise.reject(new Error(SECRET)) : `t${tokens}`)
    const { local, format } = await setUp({ auth: { token } })
    await encode(format, 1)
    const replies = [
      [500, { error_code: 50001 }],
      [429, ''],
      [404, 'no backend'],
      [200, '<html>'],
    ]
    local.intercept = () => replies.shift()
    expect(await decode(format, framed(1, [2]))).toBe(1)
    expect(local.requests.at(-1).authorization).toBe('Bearer t7')
  })

  it('makes a bad record of a message with no framing, an unknown id, or a schema of another type', async () => {
    const { local, registry, format } = await setUp()
    expect(() => decode(format, '{"a":1}')).toThrow("lacks a schema registry's framing")
    const unknown = await failureOf(decode(format, framed(2, [2])))
    const other = await failureOf(decode(protobuf({ registry }), framed(1, [2])))
    expect(unknown.message).toMatch(/names the schema 2, which the registry at \S+ does not have/)
    expect(other.message).toContain('is of the type AVRO; read it with avro()')
    expect([unknown.name, other.name]).toEqual(['Error', 'Error'])
    local.register('numbers', { schema: '["int"]' })
    expect(await decode(format, framed(2, [0, 2]))).toBe(1)
  })

  it.each([
    [401, { error_code: 401 }, 'refuses the login'],
    [403, { error_code: 40301 }, 'denies the right'],
    [404, { error_code: 404 }, 'Check the url'],
    [200, {}, 'Check the url'],
    [302, {}, 'status 302'],
    [409, { error_code: 409 }, 'incompatible with an earlier version (no: … …)'],
    [422, { error_code: 42201 }, 'answers: no: … …'],
  ])('ends the job on status %i, and quotes no secret', async (status, body, reason) => {
    const { local, registry, format } = await setUp({ auth: LOGIN })
    const encoded = btoa(`job:${SECRET}`)
    local.intercept = () => [status, { ...body, message: `no: ${SECRET} ${encoded}` }]
    for (const error of [
      await failureOf(decode(format, framed(1, [2]))),
      await failureOf(encode(format, 1)),
    ]) {
      expect(error).toBeInstanceOf(FatalError)
      expect(error.message).toContain(reason)
      expect(inspect([error, registry, format], { depth: 9, showHidden: true })).not.toContain(SECRET)
    }
    expect(local.requests[0].authorization).toBe(`Basic ${encoded}`)
  })

  it('ends the job if a schema cannot be used, since its messages may be sound', async () => {
    const { local, format } = await setUp()
    local.register('s', { schema: '"Unknown"' })
    local.register('s', { schema: '"int"', references: [{ name: 'a', subject: 'gone', version: 1 }] })
    for (const id of [2, 3]) await expect(decode(format, framed(id, [2]))).rejects.toThrow(FatalError)
  })

  it('lets a job that may not register use a schema that is there already', async () => {
    const { local, format } = await setUp()
    local.intercept = ({ path }) => (path.endsWith('/versions') ? [403, { error_code: 40301 }] : undefined)
    await expect(encode(format, 1)).rejects.toThrow('under the subject topic-value')
    local.register('topic-value', { schema: '"int"' })
    expect(await encode(format, 1)).toEqual(framed(1, [2]))
  })

  it('is reached over TLS only if its certificate is trusted', async () => {
    const flags = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout - -subj /CN=registry'
    const pem = execFileSync('openssl', [...flags.split(' '), '-addext', 'subjectAltName=IP:127.0.0.1'], {
      stdio: 'pipe',
    })
    const { local, format } = await setUp({ tls: { ca: pem } }, { key: pem, cert: pem })
    expect(await decode(format, framed(1, [2]))).toBe(1)
    const wary = avro({ registry: schemaRegistry({ url: local.url }) })
    await expect(decode(wary, framed(1, [2]))).rejects.toThrow(/TLS connection .*SELF_SIGNED/)
  })

  it.each([
    [undefined, 'an object of options'],
    [{}, 'url must be one address'],
    [{ url: `https://job:${SECRET}@127.0.0.1` }, 'must hold no login'],
    [{ url: 'http://127.0.0.1', auth: SECRET }, 'auth must be'],
    [{ url: 'http://127.0.0.1', auth: { token: SECRET } }, 'auth must be'],
    [{ url: 'http://127.0.0.1', tls: { key: SECRET } }, 'needs an https:// url'],
  ])('refuses the options %j without quoting them', async (options, reason) => {
    const { message } = await failureOf((async () => schemaRegistry(options))())
    expect(message).toContain(reason)
    expect(message).not.toContain(SECRET)
  })
})

it('reads and writes framed JSON, with its large integers', async () => {
  const { registry } = await setUp()
  const format = registryJson({ registry, schema: { type: 'object' } })
  const bytes = framed(2, '{"id":9007199254740993,"n":1}')
  expect(await encode(format, { id: 2n ** 53n + 1n, n: 1 })).toEqual(bytes)
  expect(await decode(format, bytes)).toEqual({ id: 2n ** 53n + 1n, n: 1 })
  expect(() => decode(format, framed(2))).toThrow('nothing after its framing')
})

it('loads a library only when a format needs it', () => {
  const script = `import { createRequire } from 'node:module'
    import { avro, protobuf } from 'streamrun/schemas'
    const files = () => Object.keys(createRequire(process.cwd() + '/').cache).join()
    const note = () => console.log(['avsc', 'protobufjs'].filter((name) => files().includes(name)).join())
    note(); avro({ schema: 'int' }); note(); protobuf({ schema: 'message M {}' }); note()`
  const output = execFileSync(process.execPath, ['--input-type=module', '-e', script], { cwd: ROOT })
  expect(String(output)).toBe('\navsc\navsc,protobufjs\n')
})
