// Declares and checks the options of `schemaRegistry`. No error here quotes a value, since any may be a secret.
import type { ConnectionOptions } from 'node:tls'
import { FatalError } from '../../support/errors.js'
import { checkOptions } from '../../support/option-checks.js'

export interface RegistryOptions {
  /** The address of the registry's REST API, such as `https://registry.example.com:8081`. */
  url: string
  /** How to log in: with a user name and password, or with a function that returns a bearer token. Default: no login. */
  auth?: { username: string; password: string } | { token(): string | Promise<string> } | undefined
  /** Options for `tls.connect`, such as `ca`, `cert` and `key`, for an https address. */
  tls?: ConnectionOptions | undefined
}

/** Returns the options, with a `url` to which a path can be appended. */
export function checkedOptions(options: RegistryOptions): RegistryOptions {
  if (typeof options !== 'object' || options === null)
    throw new FatalError("schemaRegistry takes an object of options, with the registry's url.")
  checkOptions('schemaRegistry', options, ['url', 'auth', 'tls'])
  const { auth, tls } = options
  const url = typeof options.url === 'string' && URL.canParse(options.url) ? new URL(options.url) : undefined
  if (!url || !/^https?:$/.test(url.protocol) || options.url.includes(','))
    throw new FatalError("schemaRegistry's url must be one address that begins with http:// or https://.")
  if (options.url.includes('@') || url.search || url.hash)
    throw new FatalError(
      "schemaRegistry's url must hold no login and no query. Give a login in the auth option.",
    )
  if (auth !== undefined && !isLogin(auth))
    throw new FatalError(
      "schemaRegistry's auth must be { username, password }, both strings, or { token }, a function.",
    )
  if (tls !== undefined && (typeof tls !== 'object' || tls === null || url.protocol !== 'https:'))
    throw new FatalError(
      "schemaRegistry's tls must be an object of options for tls.connect, and needs an https:// url.",
    )
  return { url: url.href.replace(/\/+$/, ''), auth, tls }
}

function isLogin(auth: unknown): boolean {
  const { username, password, token } = (auth ?? {}) as Record<string, unknown>
  if (token === undefined) return typeof username === 'string' && typeof password === 'string'
  return typeof token === 'function' && username === undefined && password === undefined
}
