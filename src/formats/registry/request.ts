// Makes one HTTP request to a registry.
import type { IncomingMessage } from 'node:http'
import { FatalError } from '../../support/errors.js'
import { MIB } from '../../support/limits.js'
import type { RegistryOptions } from './options.js'

const MEDIA_TYPE = 'application/vnd.schemaregistry.v1+json'
const TIMEOUT_MS = 15_000
const LONGEST_ANSWER_BYTES = 64 * MIB
const LONGEST_QUOTE = 500
/** Matches the codes of TLS failures that trying again cannot mend, unlike a connection that is cut. */
const TLS_MISTAKE = /CERT|^ERR_(TLS|SSL|OSSL)_|^UNABLE_TO_|^EPROTO$|^INVALID_CA$/

export interface Answer {
  status: number
  /** The answer's JSON object, or undefined if it holds none. */
  body: Record<string, unknown> | undefined
  /** What the registry says is wrong, without any secret that it may have echoed. */
  complaint: string
}

/** Returns the answer, or the reason why there was none. With `content` the request is a POST. */
export async function request(
  options: RegistryOptions,
  path: string,
  content?: object,
): Promise<Answer | string> {
  const { url, auth, tls } = options
  const login = auth && (await loginOf(auth))
  if (auth && !login) return 'the function auth.token gave no token'
  const headers = {
    accept: `${MEDIA_TYPE}, application/json`,
    ...(content && { 'content-type': MEDIA_TYPE }),
    ...(login && { authorization: login.header }),
  }
  const transport = await (url.startsWith('https:') ? import('node:https') : import('node:http'))
  const signal = AbortSignal.timeout(TIMEOUT_MS)
  try {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      // Requests are rare, so each has a connection of its own, which cannot have gone stale.
      const settings = { ...tls, method: content ? 'POST' : 'GET', headers, signal, agent: false }
      transport
        .request(url + path, settings, resolve)
        .on('error', reject)
        .end(content && JSON.stringify(content))
    })
    const body = await bodyOf(response)
    const said = typeof body?.message === 'string' ? body.message : ''
    const complaint = (login?.secrets ?? [])
      .filter(Boolean)
      .reduce((text, secret) => text.replaceAll(secret, '…'), said)
    return { status: response.statusCode!, body, complaint: complaint.slice(0, LONGEST_QUOTE) }
  } catch (error) {
    if (signal.aborted) return `it has not answered in ${TIMEOUT_MS / 1000} s`
    // Only the code is quoted, since the message of an invalid option may hold a private key.
    const { code = 'an unknown error' } = error as { code?: string }
    if (!TLS_MISTAKE.test(code) && !code.startsWith('ERR_INVALID_ARG'))
      return `the connection failed with ${code}`
    throw new FatalError(
      `Cannot make a TLS connection to the schema registry at ${url}: ${code}. Check the url, and the certificates in schemaRegistry's tls option.`,
    )
  }
}

async function loginOf(
  auth: NonNullable<RegistryOptions['auth']>,
): Promise<{ header: string; secrets: string[] } | undefined> {
  if ('password' in auth && auth.password !== undefined) {
    const encoded = Buffer.from(`${auth.username}:${auth.password}`).toString('base64')
    return { header: `Basic ${encoded}`, secrets: [encoded, auth.password] }
  }
  const token = await tokenOf(auth as { token(): unknown })
  if (token === undefined) return undefined
  if (typeof token.given === 'string' && /^[!-~]+$/.test(token.given))
    return { header: `Bearer ${token.given}`, secrets: [token.given] }
  throw new FatalError(
    "schemaRegistry's auth.token must give a string of visible ASCII characters, without 'Bearer '.",
  )
}

/** Returns undefined if the function fails or hangs, as in an outage. Its error is dropped, since that may hold a secret. */
function tokenOf(auth: { token(): unknown }): Promise<{ given: unknown } | undefined> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => resolve(undefined), TIMEOUT_MS)
    Promise.resolve()
      .then(() => auth.token())
      .then(
        (given) => resolve({ given }),
        (error: unknown) => (error instanceof FatalError ? reject(error) : resolve(undefined)),
      )
      .finally(() => clearTimeout(timer))
  })
}

async function bodyOf(response: IncomingMessage): Promise<Answer['body']> {
  const chunks: Buffer[] = []
  let size = 0
  for await (const chunk of response as AsyncIterable<Buffer>) {
    if ((size += chunk.length) > LONGEST_ANSWER_BYTES) return undefined
    chunks.push(chunk)
  }
  try {
    const json: unknown = JSON.parse(Buffer.concat(chunks).toString())
    return typeof json === 'object' && json !== null ? (json as Answer['body']) : undefined
  } catch {
    return undefined
  }
}
