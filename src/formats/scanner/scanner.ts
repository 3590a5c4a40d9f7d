// Runs the WebAssembly scanner on a line of JSON or CSV. A thread has one scanner, which its readers share, since each instance
// reserves gigabytes of address space.
import { readFileSync } from 'node:fs'
import type { Line } from '../../contracts/format.js'
import { builtFile } from '../../support/built-files.js'
import { messageOf } from '../../support/errors.js'
import { warn } from '../../support/warnings.js'
import { CELL_WORDS, CELLS, MAX_CELLS, MEMORY_BYTES, WINDOW, WINDOW_BYTES } from './layout.js'
import { Tape, type Decode } from './tape.js'

/** What the scanner asks of the reader whose line it scans. */
export interface Roles {
  /** A number, other than 0, that no other reader of the thread has. */
  readonly reader: number
  /** The role of a line's outermost value. */
  readonly root: number
  /** Returns the role of a member. But for passing roles, the answer must never change, since it is remembered. */
  roleOf(parent: number, name: string): number
}

/** The functions of assembly/index.ts. */
interface Exports {
  scan: (start: number, end: number, reader: number, role: number) => number
  split: (
    start: number,
    end: number,
    shift: number,
    mark: number,
    escape: number,
    quotes: number,
    trims: number,
  ) => number
  decode: Decode
}

/** Node has this global, but its types come only with those of the browser. */
declare const WebAssembly: {
  Memory: new (limits: { initial: number }) => { buffer: ArrayBuffer }
  Module: new (code: Uint8Array) => object
  Instance: new (module: object, imports: object) => { exports: Exports }
}

const PAGE_BYTES = 64 * 1024
/** How much of a block is copied at once. It is little, since a thread's splits may take turns after a few lines. */
const COPIED_BYTES = 16 * 1024

export class Scanner {
  readonly tape: Tape
  readonly cells: Int32Array
  private readonly memory: Buffer
  private readonly scanWindow: Exports['scan']
  private readonly splitWindow: Exports['split']
  private roles!: Roles
  /** The part of the tape's `raw` that the window holds. */
  private from = 0
  private to = 0

  constructor(code: Uint8Array) {
    const memory = new WebAssembly.Memory({
      initial: Math.ceil(MEMORY_BYTES / PAGE_BYTES),
    })
    const roleOf = (parent: number, start: number, end: number): number =>
      this.roles.roleOf(parent, this.tape.nameAt(start, end))
    const imports = { env: { memory }, members: { roleOf } }
    const { scan, split, decode } = new WebAssembly.Instance(new WebAssembly.Module(code), imports).exports
    this.scanWindow = scan
    this.splitWindow = split
    this.cells = new Int32Array(memory.buffer, CELLS, MAX_CELLS * CELL_WORDS)
    this.memory = Buffer.from(memory.buffer)
    this.tape = new Tape(this.memory, decode)
  }

  /**
   * Scans a line of JSON onto the tape. Returns false if it is not one JSON value, or is too long, deep or full for the
   * scanner.
   */
  scan({ raw, start, end }: Line, roles: Roles): boolean {
    if (!this.hold(raw, start, end)) return false
    if (this.roles !== roles) this.roles = roles
    const { shift } = this.tape
    return this.scanWindow(start + shift, end + shift, roles.reader, roles.root) !== 0
  }

  /** Cuts a line of CSV into `cells`, and returns how many they are. Returns 0 for a row that is not simple. */
  split(
    raw: string,
    start: number,
    end: number,
    mark: number,
    escape: number,
    quotes: boolean,
    trims: boolean,
  ): number {
    if (!this.hold(raw, start, end)) return 0
    const { shift } = this.tape
    return this.splitWindow(start + shift, end + shift, shift, mark, escape, Number(quotes), Number(trims))
  }

  /** Sees to it that the window holds a part of a block. Returns false if that is empty or too long. */
  private hold(raw: string, start: number, end: number): boolean {
    // Going back copies too, since the block may be an equal string, which takes long to compare at every line.
    if (start <= this.from || end > this.to || raw !== this.tape.raw) this.copy(raw, start, end)
    return start >= this.from && start < end && end <= this.to
  }

  private copy(raw: string, start: number, end: number): void {
    const size = end - start > WINDOW_BYTES ? 0 : Math.max(end - start, COPIED_BYTES)
    this.from = Math.max(start, 0)
    this.to = this.from + this.memory.write(raw.slice(this.from, this.from + size), WINDOW, 'latin1')
    this.tape.raw = raw
    this.tape.shift = WINDOW - this.from
  }
}

let shared: Scanner | null | undefined

/** Returns the thread's scanner, or null where WebAssembly with SIMD cannot run. */
export function sharedScanner(): Scanner | null {
  if (shared !== undefined) return shared
  const code = readFileSync(builtFile('scanner.wasm'))
  try {
    return (shared = new Scanner(code))
  } catch (error) {
    warn(
      'no scanner',
      `JSON and CSV are read slower than they could be, since WebAssembly does not run here (${messageOf(error)}). It needs a CPU with SIMD, no --jitless, and no limit on virtual memory.`,
    )
    return (shared = null)
  }
}
