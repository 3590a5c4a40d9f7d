// Makes blocks of lines. Each is compressed by itself, since gzip members and zstd frames may follow one another in a file.
import { promisify } from 'node:util'
import { gzip } from 'node:zlib'
import type { Format, Printer } from '../../../contracts/format.js'
import { MIB } from '../../../support/limits.js'
import { zstdCompressor } from '../../../support/zstd.js'
import type { BlockBuffer, BlockEncoder } from './block-encoder.js'
import type { FileCompression } from './options.js'

export const TEXT = 'text'

const ENDINGS = { gzip: '.gz', zstd: '.zst' }
const EMPTY = Buffer.alloc(0)

/** Encodes for all of a subtask's partitions with one printer, so that they have the same header. */
export class LineEncoder<T> implements BlockEncoder<T> {
  readonly kind = TEXT
  readonly extension: string
  readonly blockBytes = MIB
  readonly join = joinText
  readonly printer: Printer<T>
  /** The buffer whose lines the printer holds. */
  current: LineBlock<T> | undefined = undefined

  constructor(
    format: Format<T>,
    readonly compression: FileCompression | undefined,
  ) {
    this.extension = format.extension + (compression ? ENDINGS[compression] : '')
    this.printer = format.printer()
  }

  get layout(): string {
    return JSON.stringify([this.printer.header ?? '', this.compression])
  }

  buffer(): BlockBuffer<T> {
    return new LineBlock(this)
  }
}

export async function* joinText(
  layout: string,
  blocks: AsyncIterable<Buffer>,
): AsyncGenerator<Uint8Array, void> {
  const [header, compression] = JSON.parse(layout) as [string, FileCompression | null]
  if (header !== '') yield await compressed(Buffer.from(header), compression)
  yield* blocks
}

class LineBlock<T> implements BlockBuffer<T> {
  private bytes = EMPTY
  private length = 0

  constructor(private readonly encoder: LineEncoder<T>) {}

  get size(): number {
    return this.length + (this.encoder.current === this ? this.encoder.printer.size : 0)
  }

  add(record: T): void {
    const { encoder } = this
    if (encoder.current !== this) encoder.current?.collect()
    encoder.current = this
    encoder.printer.print(record)
  }

  take(): Uint8Array | Promise<Uint8Array> {
    if (this.encoder.current === this) this.collect()
    const lines = this.bytes.subarray(0, this.length)
    this.bytes = EMPTY
    this.length = 0
    return compressed(lines, this.encoder.compression)
  }

  /** Moves the printer's lines into this buffer. */
  private collect(): void {
    const lines = this.encoder.printer.take()
    const length = this.length + lines.length
    if (length > this.bytes.length) {
      const grown = Buffer.allocUnsafeSlow(Math.max(length, 2 * this.bytes.length))
      this.bytes.copy(grown, 0, 0, this.length)
      this.bytes = grown
    }
    this.bytes.set(lines, this.length)
    this.length = length
  }
}

function compressed(
  bytes: Buffer,
  compression: FileCompression | null | undefined,
): Uint8Array | Promise<Uint8Array> {
  if (!compression) return bytes
  return compression === 'gzip'
    ? promisify(gzip)(bytes)
    : zstdCompressor().then((compress) => compress(bytes))
}
