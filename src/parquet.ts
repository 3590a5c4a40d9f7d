// What `streamrun/parquet` exports.
export { parquet } from './connectors/file/parquet/parquet.js'
