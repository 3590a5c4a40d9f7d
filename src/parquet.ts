// What `streamrun/parquet` exports.
export {}
