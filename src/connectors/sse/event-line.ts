// Shows an event's data to a format as one line, whatever line breaks it holds.
import { isUtf8 } from 'node:buffer'
import { BlockLine } from '../../formats/block-line.js'
import type { UncheckedLine } from '../../formats/record-parser.js'

export class EventLine extends BlockLine implements UncheckedLine {
  /** Makes `data`, which has one character per byte, the current line. */
  hold(data: string): void {
    this.holdBlock(Buffer.from(data, 'latin1'), data)
  }

  isUtf8(): boolean {
    return isUtf8(this.bytes)
  }
}
