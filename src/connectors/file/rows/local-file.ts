// Gives a format access to a file on disk, and notices if that is overwritten meanwhile.
import { closeSync, constants, fstatSync, openSync, read } from 'node:fs'
import { promisify } from 'node:util'
import { FatalError } from '../../../support/errors.js'
import { fileError, onDisk } from '../../../support/file-error.js'
import { fingerprintOf, type Fingerprint } from '../fingerprint.js'
import { overwritten } from './refusals.js'
import type { RandomAccess } from './row-decoder.js'

const readAt = promisify(read)
/** Node takes the length of one read for a 32-bit integer. */
const LARGEST_READ_BYTES = 1 << 30

export class LocalFile implements RandomAccess {
  readonly size: number
  /** The fingerprint of the whole file, as it was when it was opened. */
  readonly fingerprint: Fingerprint
  private readonly fd: number
  private modifiedMs: number
  /** The descriptor stays open for the reads under way, or they could reach another file that got its number. */
  private users = 1
  private isClosed = false

  constructor(readonly name: string) {
    // Opening a named pipe would otherwise wait for its writer.
    this.fd = onDisk('read', name, () => openSync(name, constants.O_RDONLY | constants.O_NONBLOCK))
    try {
      const stats = fstatSync(this.fd)
      if (!stats.isFile()) throw notRegular(name)
      this.size = stats.size
      this.modifiedMs = stats.mtimeMs
      this.fingerprint = fingerprintOf(this.fd, this.size)
    } catch (error) {
      this.close()
      throw fileError('read', name, error)
    }
  }

  async read(start: number, end: number): Promise<Buffer> {
    if (this.isClosed) throw new FatalError(`Cannot read ${this.name}: it has been closed.`)
    const bytes = Buffer.allocUnsafeSlow(end - start)
    this.users++
    try {
      for (let filled = 0; filled < bytes.length;) {
        const length = Math.min(bytes.length - filled, LARGEST_READ_BYTES)
        const { bytesRead } = await readAt(this.fd, bytes, filled, length, start + filled)
        if (bytesRead === 0) throw overwritten(this)
        filled += bytesRead
      }
      this.checkUnchanged()
      return bytes
    } catch (error) {
      throw fileError('read', this.name, error)
    } finally {
      this.release()
    }
  }

  has({ bytes, checksum }: Fingerprint): boolean {
    return bytes === this.size && checksum === this.fingerprint.checksum
  }

  close(): void {
    if (!this.isClosed) this.release()
    this.isClosed = true
  }

  private release(): void {
    if (--this.users === 0) closeSync(this.fd)
  }

  private checkUnchanged(): void {
    const { mtimeMs } = fstatSync(this.fd)
    if (mtimeMs === this.modifiedMs) return
    if (fingerprintOf(this.fd, this.size).checksum !== this.fingerprint.checksum) throw overwritten(this)
    this.modifiedMs = mtimeMs
  }
}

function notRegular(name: string): FatalError {
  return new FatalError(
    `Cannot read ${name}: a binary format needs a regular file, since it does not read from start to end. Save the input to a file first.`,
  )
}
