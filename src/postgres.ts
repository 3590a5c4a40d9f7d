// What `streamrun/postgres` exports.
export type { PostgresSinkOptions } from './connectors/postgres/options.js'
export { postgresSink } from './connectors/postgres/postgres-sink.js'
