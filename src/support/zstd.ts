// Compresses with zstd. Node has that built in from 22.15, and before that a WebAssembly build stands in.
import zlib from 'node:zlib'

type Compress = (bytes: Uint8Array) => Uint8Array

let loaded: Promise<Compress> | undefined

/** Resolves to a function that makes one zstd frame of some bytes. */
export function zstdCompressor(): Promise<Compress> {
  return (loaded ??= load())
}

async function load(): Promise<Compress> {
  const { zstdCompressSync } = zlib as { zstdCompressSync?: Compress }
  if (zstdCompressSync) return (bytes) => zstdCompressSync(bytes)
  const { init, compress } = await import('@bokuweb/zstd-wasm')
  await init()
  return (bytes) => compress(bytes)
}
