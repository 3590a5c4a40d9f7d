// Sets the peers up from their registries, and says how each engine is started.
import { execFileSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { javaProblem } from '../broker/broker.js'
import { CACHE, classPathOf } from '../jars.js'
import { built } from '../processes.js'
import type { Command } from './process.js'

const FLINK = fileURLToPath(new URL('../../../native-bench/peers/flink/', import.meta.url))
const BYTEWAX = join(FLINK, '../bytewax')

export interface Engines {
  streamrun: Command
  /** A purpose may have JVM flags of its own. */
  flink(purpose?: 'start' | 'latency' | 'memory'): Command
  bytewax: Command
  versions: Record<string, string>
}

export async function setUpEngines(classes: string): Promise<Engines> {
  const problem = javaProblem()
  if (problem) throw new Error(`Flink cannot run. ${problem}`)
  const dependencies = wordsIn(join(FLINK, 'dependencies.txt'))
  const flink = dependencies[0]!.split(':')[2]!
  const jars = await classPathOf(`flink-${flink}-${digestOf(dependencies)}`, dependencies, () =>
    console.warn('Fetching Flink.'),
  )
  const sources = readdirSync(FLINK).filter((name) => name.endsWith('.java'))
  execFileSync('javac', ['-nowarn', '-cp', jars, '-d', classes, ...sources], { cwd: FLINK })
  const python = pythonWith(join(BYTEWAX, 'requirements.txt'))
  const outputOf = (program: string, ...args: string[]): string =>
    execFileSync(program, args, { encoding: 'utf8' }).split('\n')[0]!
  return {
    streamrun: [process.execPath, built('peers/streamrun/main.js')],
    flink(purpose) {
      const flags = [`jvm-flags-${purpose}.txt`, 'jvm-flags.txt']
        .map((name) => join(FLINK, name))
        .find(existsSync)!
      return ['java', ...wordsIn(flags), '-cp', `${classes}:${jars}`, 'peers.Main']
    },
    bytewax: [python, '-B', join(BYTEWAX, 'main.py')],
    versions: {
      node: process.versions.node,
      flink,
      java: outputOf('java', '--version'),
      bytewax: outputOf(python, '-c', "import importlib.metadata as m; print(m.version('bytewax'))"),
      python: outputOf(python, '--version'),
    },
  }
}

function pythonWith(requirements: string): string {
  const folder = join(CACHE, `bytewax-${digestOf(wordsIn(requirements))}`)
  const [python, ready] = [join(folder, 'bin/python'), join(folder, 'ready')]
  if (existsSync(ready)) return python
  console.warn('Fetching Bytewax.')
  execFileSync(process.env.PYTHON ?? 'python3', ['-m', 'venv', '--clear', folder])
  execFileSync(python, ['-m', 'pip', 'install', '--quiet', '--disable-pip-version-check', '-r', requirements])
  writeFileSync(ready, '')
  return python
}

function wordsIn(file: string): string[] {
  return readFileSync(file, 'utf8').trim().split(/\s+/)
}

function digestOf(words: string[]): string {
  return createHash('sha256').update(words.join()).digest('hex').slice(0, 8)
}
