import { ByteReader } from '../../src/codec/byte-reader.js'
import { ByteWriter } from '../../src/codec/byte-writer.js'
import { createSerializer } from '../../src/codec/serializer.js'

/** Both ends of a channel. `send` takes one frame through it. */
export function channel(serializer, strictTypes = false) {
  const counts = { slow: 0 }
  const codecs = createSerializer({ serializer, strictTypes }, () => counts.slow++)
  const [encoder, decoder] = [codecs.encoder(), codecs.decoder()]
  const frame = new ByteWriter()
  const input = new ByteReader(frame)
  const encode = (records, key = '') => {
    frame.discard(frame.length)
    for (const record of records) encoder.write(record, key, frame)
    const at = frame.length
    encoder.writeTrailer(frame)
    return { body: frame.bytes.subarray(0, at), trailer: frame.bytes.subarray(at, frame.length) }
  }
  const send = (records, key = '') => {
    const { trailer } = encode(records, key)
    input.rewind(0)
    decoder.readTrailer(trailer)
    const received = records.map(() => decoder.read(input, key))
    // Nothing that was read may still lean on the frame.
    frame.bytes.fill(0xff)
    return received
  }
  return { encode, send, counts }
}
