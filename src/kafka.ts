// What `streamrun/kafka` exports.
export type { KafkaConnection } from './connectors/kafka/client/access.js'
export { kafkaSink } from './connectors/kafka/sink/kafka-sink.js'
export type { KafkaSinkOptions, KeyedSinkOptions } from './connectors/kafka/sink/options.js'
export { kafkaSource } from './connectors/kafka/source/kafka-source.js'
export type { KafkaMessage } from './connectors/kafka/source/message-parser.js'
export type { KafkaSourceOptions } from './connectors/kafka/source/options.js'
