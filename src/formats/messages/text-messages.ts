// Lets a format of text serve where a format of messages is wanted, with each message as one line.
import { isUtf8 } from 'node:buffer'
import type { Format } from '../../contracts/format.js'
import type { MessageFormat } from '../../contracts/message-format.js'
import { BlockLine } from '../block-line.js'
import { asBuffer } from './bytes.js'
import { explainedAsText } from './framing.js'
import { isMessageFormat } from './kinds.js'

const [NEWLINE, RETURN] = [0x0a, 0x0d]
const BYTE_ORDER_MARK = '\xef\xbb\xbf'

class MessageLine extends BlockLine {
  show(bytes: Buffer): this {
    if (!isUtf8(bytes)) throw new Error('it is not UTF-8')
    this.holdBlock(bytes)
    if (this.raw.startsWith(BYTE_ORDER_MARK)) this.start = BYTE_ORDER_MARK.length
    if (bytes[this.end - 1] === NEWLINE) this.end--
    if (bytes[this.end - 1] === RETURN) this.end--
    return this
  }
}

export function asMessageFormat(format: Format<unknown> | MessageFormat<unknown>): MessageFormat<unknown> {
  if (isMessageFormat(format)) return format
  return {
    decoder() {
      const [parse, line] = [format.parser(), new MessageLine()]
      return (bytes) => {
        try {
          return parse(line.show(asBuffer(bytes)))
        } catch (error) {
          throw explainedAsText(error, bytes)
        }
      }
    },
    encoder() {
      const printer = format.printer()
      return (record) => {
        printer.print(record)
        const line = printer.take()
        return line.at(-1) === NEWLINE ? line.subarray(0, -1) : line
      }
    },
  }
}
