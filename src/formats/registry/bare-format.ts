// Builds a format of messages that hold only a payload, whose schema the job gives.
import type { MessageFormat } from '../../contracts/message-format.js'
import { asBuffer } from '../messages/bytes.js'
import { explainedAsBare } from '../messages/framing.js'
import type { ReadPayload, WritePayload } from './framed-format.js'

const NO_FRAME = new Uint8Array()

export function bareFormat(read: ReadPayload, writer: () => WritePayload): MessageFormat<unknown> {
  return {
    decoder: () => (bytes) => {
      try {
        return read(asBuffer(bytes), 0)
      } catch (error) {
        throw explainedAsBare(error, bytes)
      }
    },
    encoder() {
      const write = writer()
      return (record) => write(record, NO_FRAME)
    },
  }
}
