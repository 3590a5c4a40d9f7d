// Fetches and registers schemas through Confluent's REST API.
//
// A call has three outcomes besides success. An outage is waited out, for as long as it lasts. A refusal, such as of a
// password, is a FatalError. Only an id that the registry itself says it does not know is the fault of a message.
import { setTimeout as sleep } from 'node:timers/promises'
import { FatalError } from '../../support/errors.js'
import { remind } from '../../support/warnings.js'
import { checkedOptions, type RegistryOptions } from './options.js'
import { request, type Answer } from './request.js'

const [FIRST_PAUSE_MS, LONGEST_PAUSE_MS] = [50, 2000]
/** How long to retry before warning the user. */
const QUIET_MS = 2000
const SCHEMA_NOT_FOUND = 40403

/** A schema registry, to be given to the formats that use it. */
export interface Registry {
  readonly url: string
}

export type SchemaType = 'AVRO' | 'PROTOBUF' | 'JSON'

/** Points to a schema that another imports, or whose types it uses, under `name`. */
export interface Reference {
  name: string
  subject: string
  version: number
}

export interface Schema {
  schemaType: SchemaType
  schema: string
  references: Reference[]
}

/** Names a registry that has Confluent's REST API. It is first contacted when a message needs a schema. */
export function schemaRegistry(options: RegistryOptions): Registry {
  return new RegistryClient(checkedOptions(options))
}

export function clientOf(format: string, registry: Registry): RegistryClient {
  if (registry instanceof RegistryClient) return registry
  throw new FatalError(`${format}'s registry must be what schemaRegistry({ url }) returns.`)
}

export class RegistryClient implements Registry {
  readonly url: string
  /** The options are out of reach of `inspect`, with which error messages quote values. */
  readonly #options: RegistryOptions
  /** The schemas that have been asked for, by path. A thread's splits share each request. */
  private readonly schemas = new Map<string, Promise<Schema & { version: number }>>()
  private readonly outages = new Map<object, string>()
  private hasAnswered = false

  constructor(options: RegistryOptions) {
    this.url = options.url
    this.#options = options
  }

  get outageReason(): string | undefined {
    const [reason] = this.outages.values()
    return reason
  }

  schemaWithId(id: number): Promise<Schema> {
    return this.fetch(`/schemas/ids/${id}`, `fetch the schema ${id}`, ({ body }) =>
      body?.error_code === SCHEMA_NOT_FOUND
        ? new Error(`it names the schema ${id}, which the registry at ${this.url} does not have`)
        : undefined,
    )
  }

  versionOf(subject: string, version: number | 'latest'): Promise<Schema & { version: number }> {
    // Old messages may need a version that has since been soft-deleted.
    const path = `${pathOf(subject)}/versions/${version}${version === 'latest' ? '' : '?deleted=true'}`
    return this.fetch(path, `fetch version ${version} of the subject ${subject}`)
  }

  /** Returns the text of all that the references lead to, by name. Each comes after those that it refers to. */
  async referredTo(
    references: Reference[],
    texts = new Map<string, string>(),
    seen = new Set<string>(),
  ): Promise<Map<string, string>> {
    for (const { name, subject, version } of references) {
      if (seen.has(name)) continue
      seen.add(name)
      const found = await this.versionOf(subject, version)
      await this.referredTo(found.references, texts, seen)
      texts.set(name, found.schema)
    }
    return texts
  }

  /** Returns the schema's id, after adding it to the subject if it is new there. */
  async register(subject: string, { schemaType, schema, references }: Schema): Promise<number> {
    const action = `register a schema under the subject ${subject}`
    // Registries from before Protobuf know neither member, and Avro is the default.
    const content = {
      schema,
      ...(schemaType !== 'AVRO' && { schemaType }),
      ...(references.length > 0 && { references }),
    }
    const answer = await this.ask(action, `${pathOf(subject)}/versions`, content)
    // Where only a deployment may register schemas, a job may still look its own up.
    const mayLookUp = answer.status === 403 || answer.status === 422
    const id = (mayLookUp ? await this.ask(action, pathOf(subject), content) : answer).body?.id
    if (typeof id === 'number') return id
    throw this.refusal(action, answer)
  }

  private fetch(
    path: string,
    action: string,
    explain?: (answer: Answer) => Error | undefined,
  ): Promise<Schema & { version: number }> {
    let schema = this.schemas.get(path)
    if (schema) return schema
    schema = this.ask(action, path).then((answer) => {
      if (typeof answer.body?.schema !== 'string') throw explain?.(answer) ?? this.refusal(action, answer)
      const { schemaType, schema, references, version } = answer.body as Partial<Schema> & { version: number }
      return { schemaType: schemaType ?? 'AVRO', schema: schema!, references: references ?? [], version }
    })
    this.schemas.set(path, schema)
    schema.catch(() => this.schemas.delete(path))
    return schema
  }

  /** Repeats a request until the registry answers it, for better or worse. */
  private async ask(action: string, path: string, content?: object): Promise<Answer> {
    const call = { startedAt: performance.now() }
    try {
      for (let pauseMs = FIRST_PAUSE_MS; ; pauseMs = Math.min(2 * pauseMs, LONGEST_PAUSE_MS)) {
        const answer = await request(this.#options, path, content)
        if (typeof answer !== 'string' && !this.isOutage(answer)) {
          this.hasAnswered ||= isFromRegistry(answer)
          return answer
        }
        const why = typeof answer === 'string' ? answer : `it answers with status ${answer.status}`
        this.outages.set(call, `the schema registry at ${this.url} is away: ${why}`)
        if (performance.now() - call.startedAt >= QUIET_MS)
          remind(
            `registry ${this.url}`,
            `Waiting for the schema registry at ${this.url}, to ${action}: ${why}.`,
          )
        await sleep(pauseMs)
      }
    } finally {
      this.outages.delete(call)
    }
  }

  private isOutage(answer: Answer): boolean {
    const { status } = answer
    if (status >= 500 || status === 408 || status === 429) return true
    // A proxy may show a page of its own while the registry is away. If none has answered yet, a wrong url is likelier.
    return this.hasAnswered && (status === 200 || status === 404) && !isFromRegistry(answer)
  }

  private refusal(action: string, answer: Answer): FatalError {
    return new FatalError(`Cannot ${action}: the schema registry at ${this.url} ${this.verdictOf(answer)}`)
  }

  private verdictOf({ status, body, complaint }: Answer): string {
    if (status === 401)
      return this.#options.auth
        ? "refuses the login. Check schemaRegistry's auth."
        : "wants a login. Set schemaRegistry's auth."
    if (status === 403) return 'denies the right to do that. Grant it to the login that the job uses.'
    if (status === 409)
      return `finds it incompatible with an earlier version (${complaint}). Change the schema, or the subject's compatibility.`
    if (hasRegistryCode(body) || status === 422) return `answers: ${complaint} (status ${status}).`
    return `answers with status ${status}, and not as a registry would. Check the url.`
  }
}

function pathOf(subject: string): string {
  return `/subjects/${encodeURIComponent(subject)}`
}

function isFromRegistry({ body }: Answer): boolean {
  return typeof body?.schema === 'string' || typeof body?.id === 'number' || hasRegistryCode(body)
}

/** The registry's own errors have codes of five digits. For an unknown path it only repeats the status. */
function hasRegistryCode(body: Answer['body']): boolean {
  return typeof body?.error_code === 'number' && body.error_code >= 10_000
}
