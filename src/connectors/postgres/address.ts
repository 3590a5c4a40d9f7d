// Reads a database's URL. No message quotes any of it but the host and port, since the rest may be a password.
import { FatalError } from '../../support/errors.js'

const SSL_MODES = ['disable', 'prefer', 'require', 'verify-ca', 'verify-full'] as const
const PARAMETERS = [
  'host',
  'port',
  'user',
  'password',
  'sslmode',
  'sslrootcert',
  'sslcert',
  'sslkey',
  'connect_timeout',
  'options',
]
const [DEFAULT_PORT, DEFAULT_TIMEOUT_SECONDS] = [5432, 10]

export interface Address {
  /** A host's name or address, or the folder of a Unix socket. */
  host: string
  port: number
  user: string
  database: string
  /** Returns the password, or ''. It is a function so that printing the address cannot show it. */
  password: () => string
  sslMode: (typeof SSL_MODES)[number]
  /** The paths of the files that TLS needs. */
  tlsFiles: Record<'ca' | 'cert' | 'key', string | undefined>
  /** How long the server may be silent before its connection is doubted. */
  timeoutMs: number
  /** Settings for the session, as in `-c search_path=shop`. */
  options: string | undefined
}

export function addressOf(given: unknown): Address {
  const url = typeof given === 'string' && URL.canParse(given) ? new URL(given) : undefined
  if (!url || !/^postgres(ql)?:$/.test(url.protocol) || url.hash || url.pathname.includes('@'))
    throw badUrl('is not a Postgres URL')
  const query = Object.fromEntries(url.searchParams)
  if (Object.keys(query).some((name) => !PARAMETERS.includes(name)))
    throw new FatalError(`postgresSink's url has an unknown parameter. It takes: ${PARAMETERS.join(', ')}.`)
  const required = {
    host: query.host ?? decoded(url.hostname).replace(/^\[(.*)\]$/, '$1'),
    user: query.user ?? decoded(url.username),
    database: decoded(url.pathname.slice(1)),
  }
  for (const [name, value] of Object.entries(required))
    if (!value || value.includes('\0')) throw badUrl(`names no ${name}, and none is assumed`)
  const port = Number(query.port ?? (url.port || DEFAULT_PORT))
  if (!Number.isInteger(port) || port < 1 || port > 65_535) throw badUrl('has no valid port')
  const timeoutSeconds = Number(query.connect_timeout ?? DEFAULT_TIMEOUT_SECONDS)
  if (!(timeoutSeconds >= 1 && timeoutSeconds <= 3600))
    throw new FatalError("The connect_timeout in postgresSink's url must be from 1 to 3600 seconds.")
  const password = query.password ?? decoded(url.password)
  return {
    ...required,
    port,
    password: () => password,
    sslMode: sslModeOf(query),
    tlsFiles: {
      ca: query.sslrootcert === 'system' ? undefined : query.sslrootcert,
      cert: query.sslcert,
      key: query.sslkey,
    },
    timeoutMs: 1000 * timeoutSeconds,
    options: query.options,
  }
}

export function nameOf({ host, port }: Address): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`
}

function sslModeOf({ sslmode, sslrootcert }: Record<string, string>): Address['sslMode'] {
  const mode = SSL_MODES.find((mode) => mode === (sslmode ?? (sslrootcert ? 'verify-full' : 'prefer')))
  if (!mode)
    throw new FatalError(`The sslmode in postgresSink's url must be one of: ${SSL_MODES.join(', ')}.`)
  // Public authorities sign for anyone, so their signature says nothing unless the name is checked too.
  const hasOwnAuthority = Boolean(sslrootcert) && sslrootcert !== 'system'
  if (mode === 'verify-ca' || (mode === 'require' && sslrootcert))
    return hasOwnAuthority ? 'verify-ca' : 'verify-full'
  return mode
}

function decoded(part: string): string {
  try {
    return decodeURIComponent(part)
  } catch {
    throw badUrl('has a % that begins no escape')
  }
}

function badUrl(problem: string): FatalError {
  return new FatalError(
    `postgresSink's url ${problem}. Write it as postgres://user:password@host:5432/database, with encodeURIComponent for a password that has signs in it.`,
  )
}
