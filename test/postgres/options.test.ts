import { execFileSync } from 'node:child_process'
import { inspect } from 'node:util'
import { describe, expect, it } from 'vitest'
import { addressOf } from '../../src/connectors/postgres/address.js'
import { parseTableName } from '../../src/connectors/postgres/names.js'
import { postgresSink } from '../../src/postgres.js'
import { ROOT } from '../support/cli.js'

const url = 'postgres://ann:hunter2@127.0.0.1/shop'

describe("postgresSink's options", () => {
  it.each([
    ['t', url, 'takes an object of options'],
    [url, { url }, "takes the table's name first"],
    ['a.b.c', { url }, 'must be a name or schema.name'],
    ['', { url }, 'must be a name or schema.name'],
    ['t', { url, keys: ['id'] }, "has no option 'keys'"],
    ['t', { url, key: 'id' }, 'must be a list of different column names'],
    ['t', { url, key: [] }, 'must be a list of different column names'],
    ['t', { url, key: ['a', 'a'] }, 'must be a list of different column names'],
    ['t', { url, row: {} }, 'row must be a function'],
    ['t', { url, remove: () => true }, 'remove needs a key'],
    ['t', { url, onRefused: 'drop' }, 'onRefused'],
    ['t', {}, 'is not a Postgres URL'],
    ['t', { url: 'host=127.0.0.1 password=hunter2' }, 'is not a Postgres URL'],
    ['t', { url: 'postgres://ann:12/hunter2@127.0.0.1/shop' }, 'is not a Postgres URL'],
    ['t', { url: 'postgres://ann:hunter2%@127.0.0.1/shop' }, 'begins no escape'],
    ['t', { url: 'postgres:///shop?user=ann&password=hunter2' }, 'names no host'],
    ['t', { url: 'postgres://127.0.0.1/shop' }, 'names no user'],
    ['t', { url: 'postgres://ann:hunter2@127.0.0.1' }, 'names no database'],
    ['t', { url: `${url}?hunter2` }, 'unknown parameter'],
    ['t', { url: `${url}?sslmode=hunter2` }, 'must be one of: disable, prefer'],
    ['t', { url: `${url}?connect_timeout=0` }, 'from 1 to 3600'],
  ])('refuses %j with %j, and quotes no password', (table, options, message) => {
    expect(() => postgresSink(table, options)).toThrow(message)
    expect(() => postgresSink(table, options)).not.toThrow('hunter2')
  })

  it('reads a URL, and hides its password', () => {
    const address = addressOf('postgresql://a%40b:p%2F%23@[::1]:6000/my%20db?sslrootcert=ca.pem')
    expect(address).toMatchObject({
      host: '::1',
      port: 6000,
      user: 'a@b',
      database: 'my db',
      sslMode: 'verify-full',
    })
    expect(address.password()).toBe('p/#')
    expect(inspect(address) + JSON.stringify(address)).not.toContain('p/#')
  })

  it('reads names with their case, and with quotes around a dot', () => {
    expect(['Orders', 'my shop.Orders', '"a.b"."c""d"'].map(parseTableName)).toEqual([
      ['Orders'],
      ['my shop', 'Orders'],
      ['a.b', 'c"d'],
    ])
  })

  it('does not load pg for a sink that is only declared', () => {
    const script = `import { createRequire } from 'node:module'; import { postgresSink } from 'streamrun/postgres'
      const isLoaded = () => Object.keys(createRequire(import.meta.url).cache).some((path) => path.includes('/pg/'))
      postgresSink('t', { url: '${url}', key: ['id'] }).routingKeyOf({ id: 1 })
      console.log(isLoaded(), (await import('pg'), isLoaded()))`
    const output = execFileSync(process.execPath, ['--input-type=module', '-e', script], { cwd: ROOT })
    expect(`${output}`).toMatch(/false.* .*true/)
  })
})
