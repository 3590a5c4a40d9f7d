// Detects a file's compression, encoding and line endings from its first bytes.
import { refuseByLooks, refuseBySignature } from './binary-formats.js'

export const LINE_SAMPLE_BYTES = 64 * 1024

export function compressionOf(head: Buffer): 'gzip' | 'zstd' | undefined {
  if (head[0] === 0x1f && head[1] === 0x8b) return 'gzip'
  // Zstd data may begin with a skippable frame, as pzstd's does.
  return /^(28b52ffd|5.2a4d18)/.test(head.toString('hex', 0, 4)) ? 'zstd' : undefined
}

/**
 * Whether a file is plain: uncompressed UTF-8 with line feeds and no NULs at its start, whose bytes can be used
 * unconverted, from any offset.
 */
export function isPlain(head: Buffer, declared: string, name: string): boolean {
  if (compressionOf(head) || head[0] === 0) return false
  return encodingOf(head, declared, name) === 'utf-8' && !endsLinesWithReturn(head)
}

/** Whether enough of a growing file is there to tell what kind it is. A shorter file holds no whole record anyway. */
export function isTelling(head: Buffer): boolean {
  if (compressionOf(head) || head.length >= LINE_SAMPLE_BYTES) return true
  // UTF-16 without a mark shows in four bytes, and is ruled out by two that are not zero.
  const showsEncoding = head.length >= 4 || (head.length >= 2 && !head.includes(0))
  return showsEncoding && (mayHoldRecord(head) || endsLinesWithReturn(head))
}

/** Whether there is a line feed, or else JSON that has closed something, since `json` needs no line ending. */
export function mayHoldRecord(head: Buffer): boolean {
  if (head.includes('\n')) return true
  return !head.includes('\r') && /^\W{0,4}[[{].*[\]}]/.test(head.toString('latin1', 0, LINE_SAMPLE_BYTES))
}

/** Whether lines end in CR alone, as on the classic Mac. In a file with line feeds, a lone CR is part of its line. */
export function endsLinesWithReturn(head: Buffer): boolean {
  const sample = head.subarray(0, LINE_SAMPLE_BYTES)
  return !sample.includes('\n') && /\r[^\r]/.test(sample.toString('latin1'))
}

/** Returns the encoding that `head` shows, or else the declared one. Throws for a kind of file that cannot be read. */
export function encodingOf(head: Buffer, declared: string, name: string): string {
  refuseBySignature(head, name)
  const encoding = encodingShownBy(head) ?? declared
  if (!encoding.startsWith('utf-16')) refuseByLooks(head, name)
  return encoding
}

function encodingShownBy(head: Buffer): string | undefined {
  const hex = head.toString('hex', 0, 4)
  if (hex.startsWith('efbbbf')) return 'utf-8'
  // Without a byte-order mark, UTF-16 shows by the zero half of each ASCII character.
  if (/^(fffe|(?!00)..00(?!00)..00)/.test(hex)) return 'utf-16le'
  if (/^(feff|00(?!00)..00(?!00))/.test(hex)) return 'utf-16be'
  return undefined
}
