// Of code that V8 has inlined, a CPU profile gives the line but not the file. So each kind of code that the flame graph
// tells apart begins after so many blank lines, and no file of the engine's is as long as a band.

export const BAND_LINES = 1000

export const BLANK_LINES = { engine: 0, serialization: 1000, state: 2000, user: 3000 } as const

/** Folders of `src`. Generated code is all for serialization. */
export const BANDED_FOLDERS = {
  serialization: ['codec', 'exchange', 'formats'],
  state: ['state', 'disk', 'snapshot'],
} as const
