// Cuts a stream of JSON into records: the items of its outermost arrays, and its other documents.
//
// Where brackets or commas are amiss, nobody can tell from the JSON where the next record begins. But the layout tells,
// if records begin lines: the damage is taken to reach up to the next line that opens at the same indentation.
import { Byte, DocumentEnd } from '../../formats/json/document-end.js'
import { BlockBuffer } from './block-buffer.js'

/** Where the stream stands between two records. It goes into checkpoints, so it is plain data. */
export interface Place {
  expects: 'document' | 'first item' | 'comma' | 'item'
  /** How many items of the current array have begun. */
  items: number
  /** How much white space the current line has had, or -1 once it has had anything else. */
  margin: number
  /** The margin of the last object or array, or -1 if that did not begin its line. */
  indent: number
  /** Whether the rest of a record that is over the size limit is being skipped. */
  isSkipping: boolean
}

const BYTE_ORDER_MARK = Buffer.from('\ufeff')
const CUT_SHORT = 'the file ends inside it'
const VALUE_STARTS = new Set(Buffer.from('{["-0123456789tfnNI'))

export class DocumentBuffer extends BlockBuffer {
  /** Why the current record is bad, if its punctuation is. */
  damage: string | undefined = undefined
  /** Whether the end of that damage cannot be found, so that nothing more can be read. */
  isLost = false
  /** The number of the line on which the current record begins. */
  line = 0
  /** The number of the current record in its array, or 0 outside of one. */
  item = 0
  readonly place: Place
  private next = 0
  private readonly document = new DocumentEnd()
  /** How far past `next` the end of some damage has been sought. */
  private sought = 0

  /** `newlines` counts those before `offset`. */
  constructor(
    saved: Place | undefined,
    public newlines: number,
  ) {
    super()
    this.place = { expects: 'document', items: 0, margin: 0, indent: 0, isSkipping: false, ...saved }
  }

  protected get used(): number {
    return this.next
  }

  accept(count: number): void {
    this.filled += count
    this.isExhausted = count === 0
  }

  override makeRoom(): boolean {
    const hasRoom = super.makeRoom()
    this.next = 0
    return hasRoom
  }

  /** Moves to the next record, which may be damaged. Returns false if it is not all there yet, or there is none. */
  advance(): boolean {
    const { document, place } = this
    if (place.isSkipping && !this.skipRest()) return false
    if (document.size === 0 && document.damage === undefined) {
      if (!this.skipPunctuation()) return this.isExhausted && this.showOpenArray()
      if (place.expects === 'item' && this.byteAt(this.next) === Byte.CloseBracket)
        return this.showLastComma()
      this.begin()
    }
    if (document.find(this.bytes, this.next, this.filled)) return this.show(document.size)
    if (document.damage === undefined) {
      if (!this.isExhausted) return false
      if (document.isClosed && place.expects === 'document') return this.show(document.size)
      document.damage = CUT_SHORT
    }
    return this.showDamage(document.damage)
  }

  /** Gives up the current record, which is over the size limit. */
  abandon(): void {
    this.number()
    this.isLost = this.place.indent < 0
    this.place.isSkipping = true
    this.document.reset()
  }

  /** Moves to where the next record begins. Returns false if the bytes end before that. */
  private skipPunctuation(): boolean {
    const { place } = this
    for (; this.next < this.filled; this.next++) {
      const byte = this.byteAt(this.next)
      if (byte === Byte.Newline) {
        this.newlines++
        place.margin = 0
      } else if (isBlank(byte)) place.margin += Number(place.margin >= 0)
      else if (this.takeMark(byte)) place.margin = -1
      else if (byte <= Byte.LastAscii || place.expects !== 'document') return true
      else {
        // Any document may follow a byte-order mark, since concatenated files keep theirs.
        const rest = this.unread.subarray(0, BYTE_ORDER_MARK.length)
        if (!rest.equals(BYTE_ORDER_MARK)) return rest.length === BYTE_ORDER_MARK.length || this.isExhausted
        this.next += rest.length - 1
      }
    }
    return false
  }

  /** Returns whether the byte is a bracket or comma that is due between records. */
  private takeMark(byte: Byte): boolean {
    const { place } = this
    const { expects } = place
    if (byte === Byte.Comma && expects === 'comma') place.expects = 'item'
    else if (byte === Byte.CloseBracket && (expects === 'comma' || expects === 'first item'))
      this.leaveArray()
    else if (byte === Byte.OpenBracket && expects === 'document')
      Object.assign(place, { expects: 'first item', indent: -1 })
    else return false
    return true
  }

  private begin(): void {
    const { place, document } = this
    const byte = this.byteAt(this.next)
    if (isOpener(byte)) place.indent = place.margin
    if (!VALUE_STARTS.has(byte)) document.damage = 'it does not begin as a JSON value does'
    else if (place.expects === 'comma') document.damage = 'a comma is missing before it'
  }

  /** Makes the next `size` bytes the current record. */
  private show(size: number, damage?: string): true {
    const { place } = this
    this.start = this.next
    this.end = this.start + size
    if (this.raw.length < this.end) this.seal(this.blockEnd())
    this.damage = damage
    this.number()
    this.newlines += this.document.newlines
    this.next = this.end
    this.document.reset()
    place.margin = -1
    if (place.expects !== 'document') place.expects = 'comma'
    return true
  }

  private number(): void {
    this.line = this.newlines + 1
    this.item = this.place.expects === 'document' ? 0 : ++this.place.items
  }

  /** Returns an index at or after the record's end that does not cut a character in two. */
  private blockEnd(): number {
    let end = this.filled
    while (end > this.end && this.bytes[end - 1]! >= 0x80) end--
    return end
  }

  private showDamage(damage: string): boolean {
    const { place, document } = this
    const end = place.indent < 0 ? -1 : this.endOfDamage()
    this.isLost = place.indent < 0 && damage !== CUT_SHORT
    if (end < 0 && !this.isExhausted && !this.isLost) return false
    const size = (end < 0 ? this.filled : end) - this.next
    document.newlines = newlinesIn(this.unread.subarray(0, size))
    this.show(size, damage)
    this.afterDamage(end < 0)
    return true
  }

  private skipRest(): boolean {
    const end = this.endOfDamage()
    const size = end >= 0 ? end - this.next : this.sought
    this.newlines += newlinesIn(this.unread.subarray(0, size))
    this.next += size
    this.sought = 0
    if (end < 0 && !this.isExhausted) return false
    if (end < 0) this.next = this.filled
    this.afterDamage(end < 0)
    return true
  }

  private afterDamage(isAtEnd: boolean): void {
    const { place } = this
    this.sought = 0
    place.isSkipping = false
    if (place.expects !== 'document') place.expects = 'item'
    if (isAtEnd) this.leaveArray()
  }

  /** Returns the index of the newline before the next line that opens at a record's indentation, or -1. */
  private endOfDamage(): number {
    const { unread } = this
    const { indent } = this.place
    for (let at; (at = unread.indexOf(Byte.Newline, this.sought)) >= 0; this.sought = at + 1) {
      const opener = at + 1 + indent
      if (opener >= unread.length) {
        this.sought = at
        return -1
      }
      if (isOpener(this.byteAt(this.next + opener)) && unread.subarray(at + 1, opener).every(isBlank))
        return this.next + at
    }
    this.sought = unread.length
    return -1
  }

  private showLastComma(): true {
    this.show(1, 'a comma stands before the end of the array')
    this.leaveArray()
    return true
  }

  private showOpenArray(): boolean {
    if (this.place.expects === 'document') return false
    this.show(0, 'the file ends before its array is closed, so it may have been cut short')
    this.leaveArray()
    return true
  }

  private leaveArray(): void {
    Object.assign(this.place, { expects: 'document', items: 0, indent: 0 })
  }

  private byteAt(index: number): Byte {
    return this.bytes[index]!
  }
}

function isBlank(byte: number): boolean {
  return byte === 0x20 || byte === 0x09 || byte === 0x0d
}

function isOpener(byte: Byte): boolean {
  return byte === Byte.OpenBrace || byte === Byte.OpenBracket
}

function newlinesIn(bytes: Buffer): number {
  let count = 0
  for (let at = bytes.indexOf(Byte.Newline); at >= 0; at = bytes.indexOf(Byte.Newline, at + 1)) count++
  return count
}
