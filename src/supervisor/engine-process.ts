// The supervisor's handle on one engine process.
import { fork, type ChildProcess } from 'node:child_process'
import type { FromEngine, Progress, Request, Results, ToEngine } from '../engine/protocol.js'
import { JobError, StreamrunError } from '../model/errors.js'

/** Node's flags that tune or profile a process. Others, such as --inspect or --eval, must not be repeated. */
const INHERITED_FLAGS = /^--(max-.*=|perf-)/

export class EngineProcess {
  onProgress: (progress: Progress) => void = () => {}
  private readonly child: ChildProcess
  private readonly closed: Promise<void>
  /** Rejects when the engine fails or dies, whether or not a request is open. */
  private readonly failed: Promise<never>
  private onResult: (result: unknown) => void = () => {}

  /** With `beforeTerminalOutput`, what the job prints to a terminal passes through here, and that is called first. */
  constructor(beforeTerminalOutput?: () => void) {
    const outputs = [process.stdout, process.stderr]
    const stdio = outputs.map((output) => (beforeTerminalOutput && output.isTTY ? 'pipe' : 'inherit'))
    const child = (this.child = fork(new URL('../engine/main.js', import.meta.url), {
      execArgv: process.execArgv.filter((flag) => INHERITED_FLAGS.test(flag)),
      serialization: 'advanced',
      stdio: ['inherit', ...stdio, 'ipc'],
    }))
    for (const [i, piped] of [child.stdout, child.stderr].entries()) {
      piped?.on('data', beforeTerminalOutput!).pipe(outputs[i]!, { end: false })
    }
    this.closed = new Promise((resolve) => child.on('close', () => resolve()))
    this.failed = new Promise((_, reject) => {
      child.on('error', reject)
      child.on('close', (code, signal) => reject(diedError(code, signal)))
      child.on('message', (message: FromEngine) => {
        if (message.type === 'failed') reject(new JobError(message.failure))
        else if (message.type === 'progress') this.onProgress(message.progress)
        else this.onResult(message.result)
      })
    })
    this.failed.catch(() => {})
  }

  request<R extends Request>(request: R): Promise<Results[R['type']]> {
    const result = new Promise((resolve) => (this.onResult = resolve))
    this.send(request)
    return Promise.race([this.failed, result as Promise<Results[R['type']]>])
  }

  send(message: ToEngine): void {
    // A send fails only when the engine has died, and that is reported by itself.
    this.child.send(message, () => {})
  }

  /** Whatever the job's code has left running, this ends it. */
  kill(): Promise<void> {
    this.child.kill('SIGKILL')
    return this.closed
  }
}

function diedError(code: number | null, signal: NodeJS.Signals | null): StreamrunError {
  if (signal === null) {
    return new StreamrunError(`The engine exited with code ${code}. A job's code must not call process.exit.`)
  }
  return new StreamrunError(
    `The engine was ended by ${signal}. If nobody killed it, it probably ran out of memory: keep less in state, or give it more.`,
  )
}
