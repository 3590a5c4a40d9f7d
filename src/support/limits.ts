// The limits that users can meet. Each is listed in docs/limits.md.

export const MIB = 1024 * 1024

/** The number of key groups. The top byte of a key's hash names its group, and a subtask owns a range of groups. */
export const KEY_GROUPS = 256

/** The most subtasks that a step can have, since each must own at least one key group. */
export const MAX_PARALLELISM = KEY_GROUPS

/** The size of the longest line, and of the largest server-sent event. */
export const MAX_LINE_BYTES = 64 * MIB

/** The most cells in a row of CSV. */
export const MAX_COLUMNS = 16_384

/** The most lines above the header of a CSV file. */
export const MAX_TITLE_LINES = 50

export const MAX_KEY_CHARACTERS = 64 * MIB

/** The most levels of objects and arrays inside a record, a key or a line of JSON. */
export const MAX_NESTING = 1000

/** The most levels of declared fields. */
export const MAX_FIELD_NESTING = 64

/** The most digits of an integer that is read as a bigint. */
export const MAX_BIGINT_DIGITS = 1000

export const MAX_USER_METRICS = 1000

/** The most serialized bytes that one input record may turn into on one channel. */
export const MAX_BUFFER_BYTES = 1024 * MIB
