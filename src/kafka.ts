// What `streamrun/kafka` exports.
export type { KafkaConnection } from './connectors/kafka/client/access.js'
export { kafkaSink } from './connectors/kafka/sink/kafka-sink.js'
export { kafkaSource } from './connectors/kafka/source/kafka-source.js'
export type { KafkaMessage } from './connectors/kafka/source/message-parser.js'
