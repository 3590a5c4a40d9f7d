// Divides a large plain file into splits, which subtasks read side by side.
import { closeSync, openSync, readSync } from 'node:fs'
import type { Format, Parser } from '../../contracts/format.js'
import { BlockLine } from '../../formats/block-line.js'
import { dividerOf, type Division } from '../../formats/division.js'
import { MAX_LINE_BYTES, MIB } from '../../support/limits.js'
import type { FileSplit } from './file-split.js'
import { LineBuffer } from './line-buffer.js'

/** The smallest part of a file that is worth a subtask of its own. */
const SMALLEST_PART_BYTES = 256 * 1024
/** How much of a contextual format's file is parsed, to learn what its later parts must know. It is all in the first. */
const HEAD_BYTES = SMALLEST_PART_BYTES
const CHUNK_BYTES = MIB
/** The most lines to parse in search of a later header. With more, dividing would cost more than it gains. */
const MAX_SUSPECTS = 10_000
/** How many lines are tried in turn as the beginning of a part. */
const MAX_TRIES = 100

/** Returns the file's bytes between two offsets, at one character a byte. */
type Read = (start: number, end: number) => string

export function divideFile(
  whole: FileSplit,
  size: number,
  mostParts: number,
  format: Format<unknown>,
): FileSplit[] {
  const parts = Math.min(mostParts, Math.floor(size / SMALLEST_PART_BYTES))
  if (parts < 2 || format.framing === 'json') return [whole]
  const wanted = Array.from({ length: parts - 1 }, (_, i) => Math.floor((size * (i + 1)) / parts))
  const { cuts, notes } = format.contextual
    ? cutsInContext(whole.path, wanted, format)
    : { cuts: wanted, notes: undefined }
  if (cuts.length === 0) return [whole]
  return [0, ...cuts].map((start, i) => ({
    ...whole,
    id: `${whole.path} from byte ${start}`,
    start,
    end: cuts[i] ?? Infinity,
    ...(start > 0 && notes !== undefined && { notes }),
  }))
}

/** Moves each wanted cut to where a record certainly begins, or drops it. */
function cutsInContext(
  path: string,
  wanted: number[],
  format: Format<unknown>,
): { cuts: number[]; notes?: unknown } {
  const divider = dividerOf(format)
  if (!divider) return { cuts: [] }
  const fd = openSync(path, 'r')
  const buffer = Buffer.allocUnsafe(CHUNK_BYTES)
  const read: Read = (start, end) => buffer.toString('latin1', 0, readSync(fd, buffer, 0, end - start, start))
  try {
    const parse = format.parser()
    const head = new Head(fd, parse)
    const notes = structuredClone(head.notes)
    const division = divider(notes)
    if (!division) return { cuts: [] }
    const cuts = [...new Set(wanted.flatMap((offset) => recordStart(read, offset, division) ?? []))].sort(
      (a, b) => a - b,
    )
    return { cuts: cuts.length > 0 && teachesNothing(read, head, division) ? cuts : [], notes }
  } finally {
    closeSync(fd)
  }
}

/** Parses a file's beginning, and then single lines of the rest, only for the notes that they leave. */
class Head {
  private readonly lines = new LineBuffer()

  constructor(
    fd: number,
    private readonly parse: Parser<unknown>,
  ) {
    const { lines } = this
    for (let position = 0; position < HEAD_BYTES && !lines.isExhausted && lines.makeRoom();) {
      const count = readSync(
        fd,
        lines.bytes,
        lines.filled,
        Math.min(lines.bytes.length - lines.filled, HEAD_BYTES - position),
        position,
      )
      position += count
      lines.accept(count)
      while (lines.advance()) {
        this.learnFrom(lines)
        if (lines.isCutShort) lines.putBack()
      }
    }
  }

  get notes(): unknown {
    return this.lines.notes
  }

  /** The offset of the first line that has not been parsed. */
  get end(): number {
    return this.lines.offset
  }

  learnFrom(line: BlockLine): void {
    try {
      this.parse(line)
    } catch {
      // The reader of the line's part reports it.
    }
  }
}

/** Whether no line after the head changes what the parser knows, as the header of a file that was joined on may. */
function teachesNothing(read: Read, head: Head, division: Division): boolean {
  const { mayTeach } = division
  const essence = division.essenceOf(head.notes)
  let suspects = 0
  for (let offset = head.end, chunk; (chunk = read(offset, offset + CHUNK_BYTES)) !== '';) {
    const text = chunk.length < CHUNK_BYTES ? `${chunk}\n` : chunk.slice(0, chunk.lastIndexOf('\n') + 1)
    if (text === '') return false
    mayTeach.lastIndex = 0
    for (let match; (match = mayTeach.exec(text));) {
      mayTeach.lastIndex = text.indexOf('\n', match.index)
      const line = text.slice(text.lastIndexOf('\n', match.index) + 1, mayTeach.lastIndex)
      head.learnFrom(
        BlockLine.of(
          Buffer.from(line, 'latin1')
            .toString()
            .replace(/^\ufeff|\r+$/g, ''),
        ),
      )
      if (++suspects > MAX_SUSPECTS || division.essenceOf(head.notes) !== essence) return false
    }
    offset += text.length
  }
  return true
}

/** Returns the offset of a line, soon after `offset`, that certainly begins a record. */
function recordStart(read: Read, offset: number, division: Division): number | undefined {
  const ahead = read(offset, offset + CHUNK_BYTES)
  for (let tries = 0, at = 0; tries < MAX_TRIES && (at = ahead.indexOf('\n', at) + 1) > 0; tries++)
    if (beginsRecord(read, offset + at, division)) return offset + at
  return undefined
}

function beginsRecord(read: Read, offset: number, division: Division): boolean {
  for (let end = offset, size = 4096; end > 0 && offset - end <= MAX_LINE_BYTES; size = CHUNK_BYTES) {
    const start = Math.max(end - size, 0)
    const begins = division.beginsAfter(read(start, end))
    if (begins !== undefined) return begins
    end = start
  }
  return true
}
