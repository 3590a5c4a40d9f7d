// What `streamrun/schemas` exports.
export { avro, type AvroOptions } from './formats/avro/avro.js'
export { protobuf, type ProtobufOptions } from './formats/protobuf/protobuf.js'
export { schemaRegistry, type Registry } from './formats/registry/client.js'
export type { RegistryOptions } from './formats/registry/options.js'
export { registryJson, type RegistryJsonOptions } from './formats/registry/registry-json.js'
export { avroFile } from './connectors/file/avro/avro-file.js'
