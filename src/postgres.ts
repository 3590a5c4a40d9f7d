// What `streamrun/postgres` exports.
export {}
