// The four serializers, as an exchange asks for them.
import type { SerializerName } from '../model/settings.js'
import { PackingEncoder, ReferenceEncoder, unpackingDecoder } from './batch-codec.js'
import { CompiledDecoder } from './compiled-decoder.js'
import { CompiledEncoder, ValueWriter } from './compiled-encoder.js'
import { jsonPacker, msgpackBatchPacker, v8Packer, type Packer } from './packers.js'
import { PortableWriter } from './portable.js'
import type { RecordDecoder, RecordEncoder } from './record-codec.js'

/** Makes the codecs for the channels of one exchange on one thread. */
export interface Serializer {
  encoder(): RecordEncoder
  decoder(): RecordDecoder
  /** For a channel with both ends on this thread. */
  byReference(): ReferenceEncoder
}

interface SerializerOptions {
  serializer: SerializerName
  strictTypes: boolean
}

const PACKERS = { msgpack: msgpackBatchPacker, json: jsonPacker, v8: v8Packer }

export function createSerializer(options: SerializerOptions, onSlowValue: () => void): Serializer {
  const { serializer, strictTypes } = options
  return serializer === 'auto' ? compiling(strictTypes, onSlowValue) : packing(PACKERS[serializer])
}

function compiling(strict: boolean, onSlowValue: () => void): Serializer {
  const values = new ValueWriter(() => {
    onSlowValue()
    return !strict
  })
  return {
    encoder: () => new CompiledEncoder(values),
    decoder: () => new CompiledDecoder(),
    byReference: () =>
      new ReferenceEncoder((record, key, scratch) => {
        values.writeRecord(scratch, record, key)
        return scratch.length
      }, strict),
  }
}

function packing(packer: Packer): Serializer {
  const writer = new PortableWriter('bytes')
  return {
    encoder: () => new PackingEncoder(packer),
    decoder: () => unpackingDecoder(packer),
    byReference: () =>
      new ReferenceEncoder((record) => {
        writer.reset()
        writer.toPortable(record)
        return writer.bytes
      }, false),
  }
}
