// What `streamrun/schemas` exports.
export {}
