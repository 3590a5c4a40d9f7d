// Recognizes files that are not text, so that they are refused by name rather than read as bad or garbled lines.
import { isUtf8 } from 'node:buffer'
import { extname } from 'node:path'
import { FatalError } from '../../support/errors.js'

/** The number of bytes that is enough to recognize every signature in this file. */
export const SIGNATURE_BYTES = 512

const SAMPLE_BYTES = 16 * 1024
const FEWEST_CONTROLS = 8

const UNPACK = 'Unpack it first, or compress it with gzip or zstd.'
const EXPORT = 'Export it as JSON Lines or CSV.'
const LEAVE_OUT = 'Leave it out of the path.'

interface BinaryFormat {
  kind: string
  remedy: string
  /** Matches the file's first bytes, in hexadecimal. */
  signature?: RegExp
  /** Matches the file's first bytes as Latin-1. A text could begin so too, so the rest must look binary. */
  letters?: RegExp
  /** The extensions by which a file that looks binary is known, where it may lack a signature. */
  extensions?: string[]
}

const FORMATS: BinaryFormat[] = [
  {
    kind: 'a zip archive or a spreadsheet',
    remedy: 'Unpack or export it first.',
    signature: /^504b(0304|0506|0708)/,
  },
  { kind: 'a tar archive', remedy: UNPACK, signature: /^.{514}7573746172(00|202000)/, extensions: ['tar'] },
  { kind: 'a 7z archive', remedy: UNPACK, signature: /^377abcaf271c/ },
  { kind: 'a RAR archive', remedy: UNPACK, signature: /^526172211a07/ },
  { kind: 'an ar archive', remedy: UNPACK, signature: /^213c617263683e0a/ },
  { kind: 'a cpio archive', remedy: UNPACK, letters: /^07070[127][\dA-Fa-f]{70}/, extensions: ['cpio'] },
  { kind: 'compressed twice', remedy: 'Unpack it once.', signature: /^(1f8b|28b52ffd)/ },
  { kind: 'compressed with xz', remedy: UNPACK, signature: /^fd377a585a00/ },
  { kind: 'compressed with bzip2', remedy: UNPACK, signature: /^425a683[1-9](314159265359|177245385090)/ },
  {
    kind: 'compressed with LZ4',
    remedy: UNPACK,
    signature: /^(04224d18|02214c18|4c5a34426c6f636b)/,
    extensions: ['lz4'],
  },
  {
    kind: 'compressed with Snappy',
    remedy: UNPACK,
    signature: /^(ff060000734e61507059|82534e41505059)/,
    extensions: ['snappy', 'sz'],
  },
  {
    kind: 'compressed with LZO',
    remedy: UNPACK,
    signature: /^894c5a4f00/,
    extensions: ['lzo', 'lzo_deflate'],
  },
  { kind: 'compressed with lzip', remedy: UNPACK, signature: /^4c5a495001/ },
  { kind: 'compressed with LZMA', remedy: UNPACK, signature: /^5d0000/, extensions: ['lzma'] },
  { kind: 'compressed with compress', remedy: UNPACK, signature: /^1f9d/ },
  { kind: 'compressed with Brotli', remedy: UNPACK, extensions: ['br'] },
  {
    kind: 'compressed with zlib',
    remedy: UNPACK,
    signature: /^78(9c|da)/,
    extensions: ['deflate', 'zz', 'zlib'],
  },
  { kind: 'a Parquet file', remedy: "Read it with parquet() from 'streamrun/parquet'.", letters: /^PAR[1E]/ },
  {
    kind: 'an Avro file',
    remedy: "Read it with avroFile() from 'streamrun/schemas'.",
    signature: /^4f626a01/,
    extensions: ['avro'],
  },
  { kind: 'an ORC file', remedy: EXPORT, letters: /^ORC[^ -~]/, extensions: ['orc'] },
  {
    kind: 'an Arrow file',
    remedy: EXPORT,
    signature: /^4152524f573100/,
    extensions: ['arrow', 'arrows', 'feather'],
  },
  { kind: 'a Hadoop SequenceFile', remedy: EXPORT, signature: /^5345510[4-6]/ },
  { kind: 'an SQLite database', remedy: EXPORT, signature: /^53514c69746520666f726d6174203300/ },
  { kind: 'an HDF5 file', remedy: EXPORT, signature: /^894844460d0a/ },
  { kind: 'a NumPy array', remedy: EXPORT, signature: /^934e554d5059/ },
  { kind: 'a Python pickle', remedy: EXPORT, signature: /^800[45]95/, extensions: ['pkl', 'pickle'] },
  { kind: 'an old Excel or Office file', remedy: EXPORT, signature: /^d0cf11e0a1b11ae1/ },
  { kind: 'a systemd journal', remedy: 'Export it with journalctl -o json.', signature: /^4c504b5348485248/ },
  { kind: 'in MessagePack', remedy: EXPORT, extensions: ['msgpack', 'mpk'] },
  { kind: 'in BSON', remedy: EXPORT, extensions: ['bson'] },
  { kind: 'in CBOR', remedy: EXPORT, signature: /^d9d9f7/, extensions: ['cbor'] },
  { kind: 'in Protocol Buffers', remedy: EXPORT, extensions: ['pb', 'binpb', 'tfrecord'] },
  { kind: 'a PDF document', remedy: LEAVE_OUT, signature: /^255044462d3[12]2e/ },
  { kind: 'an image', remedy: LEAVE_OUT, signature: /^(89504e470d0a|ffd8ff)/, letters: /^GIF8[79]a/ },
  { kind: 'a media file', remedy: LEAVE_OUT, signature: /^000000..66747970/, letters: /^(RIFF|OggS)/ },
  { kind: 'a program', remedy: LEAVE_OUT, signature: /^7f454c46/ },
  {
    kind: 'in UTF-32',
    remedy: 'Save it as UTF-8.',
    signature: /^(fffe0000|0000feff|(?:(?!00)..000000){2}|(?:000000(?!00)..){2})/,
  },
]

/** Throws if `head` begins with a signature that no text has. */
export function refuseBySignature(head: Buffer, name: string): void {
  const hex = head.toString('hex', 0, SIGNATURE_BYTES)
  const format = FORMATS.find(({ signature }) => signature?.test(hex))
  if (format) throw refusal(name, format)
}

/** Throws if `head`, which is not UTF-16, looks binary. A few damaged lines do not make it so. */
export function refuseByLooks(head: Buffer, name: string): void {
  const sample = head.subarray(0, SAMPLE_BYTES)
  const controls = countControls(sample)
  const isText = isUtf8(withoutLastCharacter(sample))
  if (controls === 0 || isDelimitedText(sample)) return
  const beginning = sample.toString('latin1', 0, SIGNATURE_BYTES)
  const extension = extname(name.replace(/\.(gz|zst)$/, ''))
    .slice(1)
    .toLowerCase()
  const format = FORMATS.find(
    ({ letters, extensions }) =>
      letters?.test(beginning) || (controls > sample.length * 0.01 && extensions?.includes(extension)),
  )
  if (format) throw refusal(name, format)
  if (controls >= FEWEST_CONTROLS && controls > sample.length * (isText ? 0.1 : 0.025)) {
    throw refusal(name, {
      kind: 'binary data, not lines of text',
      remedy: 'Convert it, or leave it out of the path.',
    })
  }
}

/**
 * Counts the control characters for which text has no use. Random bytes have 6% of them. Hive's and ASCII's separators,
 * a terminal's codes and ISO 2022's shifts are text, and the run of NULs that a crash can leave in a log counts once.
 */
function countControls(sample: Buffer): number {
  let count = 0
  for (let at = 0; at < sample.length; at++) {
    const byte = sample[at]!
    if (isControl(byte) && (byte !== 0 || sample[at - 1] !== 0)) count++
  }
  return count
}

function isControl(byte: number): boolean {
  return byte <= 0x1a && (byte === 0 || byte >= 0x10 || (byte >= 0x04 && byte <= 0x06))
}

/** Whether the sample is lines whose fields one control character parts, such as NUL. */
function isDelimitedText(sample: Buffer): boolean {
  return sample.includes(0x0a) && new Set(sample.filter(isControl)).size === 1
}

/** Drops a last character that is not ASCII, since the sample may end in the middle of it. */
function withoutLastCharacter(sample: Buffer): Buffer {
  const start = sample.findLastIndex((byte) => (byte & 0xc0) !== 0x80)
  return start >= sample.length - 3 && sample[start]! >= 0xc2 ? sample.subarray(0, start) : sample
}

function refusal(name: string, { kind, remedy }: BinaryFormat): FatalError {
  return new FatalError(`Cannot read ${name}: it is ${kind}. ${remedy}`)
}
