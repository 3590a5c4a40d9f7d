// A stand-in for Confluent's Schema Registry, on loopback. It has the part of the REST API that serializers use, keeps
// its schemas in memory, and neither parses them nor checks their compatibility.
import { once } from 'node:events'
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http'
import { createServer as createTlsServer, type ServerOptions } from 'node:https'
import type { AddressInfo } from 'node:net'
import { text } from 'node:stream/consumers'

export interface SchemaEntry {
  schema: string
  /** Default: 'AVRO'. */
  schemaType?: string | undefined
  references?: { name: string; subject: string; version: number }[] | undefined
}

export type Reply = [status: number, body: unknown]

export interface RegistryRequest {
  method: string
  path: string
  authorization: string | undefined
}

export class LocalRegistry {
  /** Every request so far, oldest first. */
  readonly requests: RegistryRequest[] = []
  /** Sees each request first, and may answer in the registry's place, as to refuse a login. */
  intercept: ((request: RegistryRequest) => Reply | undefined) | undefined = undefined
  /** The schemas, of which the first has the id 1. */
  private readonly schemas: SchemaEntry[] = []
  /** The ids of each subject's versions, of which the first is version 1. */
  private readonly subjects = new Map<string, number[]>()
  private readonly descriptors = new Map<string, string>()
  private server: Server | undefined = undefined
  private port = 0

  constructor(private readonly tls?: ServerOptions) {}

  /** The registry's address, which is known after the first `start` and then stays the same. */
  get url(): string {
    return `${this.tls ? 'https' : 'http'}://127.0.0.1:${this.port}`
  }

  /** Begins to listen. After a `stop`, it does so on the same port and with the same schemas. */
  async start(): Promise<this> {
    const serve = (request: IncomingMessage, response: ServerResponse): void =>
      void this.serve(request, response).catch(() => response.destroy())
    this.server = this.tls ? createTlsServer(this.tls, serve) : createServer(serve)
    await once(this.server.listen(this.port, '127.0.0.1'), 'listening')
    this.port = (this.server.address() as AddressInfo).port
    return this
  }

  /** Stops listening and cuts every connection, as a crash would. */
  async stop(): Promise<void> {
    const { server } = this
    if (!server) return
    this.server = undefined
    server.close()
    server.closeAllConnections()
    await once(server, 'close')
  }

  /** Adds a schema to a subject, unless it is there already, and returns its id. */
  register(subject: string, entry: SchemaEntry): number {
    const id = this.idOf(entry) || this.schemas.push(this.canonical(entry))
    const versions = this.subjects.get(subject) ?? []
    if (!versions.includes(id)) this.subjects.set(subject, [...versions, id])
    return id
  }

  /** Returns a subject's schemas, oldest first. */
  versionsOf(subject: string): SchemaEntry[] {
    return (this.subjects.get(subject) ?? []).map((id) => this.schemas[id - 1]!)
  }

  /**
   * Notes that a .proto file's text and a descriptor in base64 are the same schema. Confluent's registry converts between
   * the two by itself, and its Python client speaks only in descriptors.
   */
  equate(protoText: string, descriptor: string): void {
    this.descriptors.set(protoText, descriptor)
  }

  private async serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { pathname, searchParams } = new URL(request.url!, this.url)
    const seen = { method: request.method!, path: pathname, authorization: request.headers.authorization }
    const content = await text(request)
    this.requests.push(seen)
    const entry = seen.method === 'POST' ? (JSON.parse(content) as SchemaEntry) : undefined
    const [status, body] =
      this.intercept?.(seen) ?? this.reply(pathname, entry, searchParams.get('format') === 'serialized')
    response.writeHead(status, { 'content-type': 'application/vnd.schemaregistry.v1+json' })
    response.end(typeof body === 'string' ? body : JSON.stringify(body))
  }

  private reply(path: string, posted: SchemaEntry | undefined, asDescriptor: boolean): Reply {
    const shown = (id: number): SchemaEntry => {
      const entry = this.schemas[id - 1]!
      return asDescriptor ? { ...entry, schema: this.descriptors.get(entry.schema) ?? entry.schema } : entry
    }
    const [, id] = /^\/schemas\/ids\/(\d+)$/.exec(path) ?? []
    if (id)
      return this.schemas[Number(id) - 1]
        ? [200, shown(Number(id))]
        : failure(40403, `Schema ${id} not found`)

    const [, name, versions, wanted] = /^\/subjects\/([^/]+)(\/versions(?:\/(\w+))?)?$/.exec(path) ?? []
    if (!name || (!posted && !wanted)) return [404, { error_code: 404, message: 'HTTP 404 Not Found' }]
    const subject = decodeURIComponent(name)
    if (posted && versions) return [200, { id: this.register(subject, posted) }]
    const ids = this.subjects.get(subject)
    if (!ids) return failure(40401, `Subject '${subject}' not found.`)
    const version = posted
      ? ids.indexOf(this.idOf(posted)) + 1
      : wanted === 'latest'
        ? ids.length
        : Number(wanted)
    const found = ids[version - 1]
    if (found) return [200, { subject, version, id: found, ...shown(found) }]
    return posted ? failure(40403, 'Schema not found') : failure(40402, `Version ${wanted} not found.`)
  }

  /** Returns 0 for a schema that has not been registered. */
  private idOf(entry: SchemaEntry): number {
    const wanted = JSON.stringify(this.canonical(entry))
    return this.schemas.findIndex((known) => JSON.stringify(known) === wanted) + 1
  }

  /** Like the real registry, this leaves out the type of an Avro schema, and an empty list of references. */
  private canonical({ schema, schemaType, references }: SchemaEntry): SchemaEntry {
    const [protoText] = [...this.descriptors].find(([, descriptor]) => descriptor === schema) ?? []
    return {
      schema: protoText ?? schema,
      schemaType: schemaType === 'AVRO' ? undefined : schemaType,
      references: references?.length
        ? references.map(({ name, subject, version }) => ({ name, subject, version }))
        : undefined,
    }
  }
}

function failure(code: number, message: string): Reply {
  return [Math.floor(code / 100), { error_code: code, message }]
}
