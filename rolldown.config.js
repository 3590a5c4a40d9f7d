// Bundles src into dist/lib, which is what runs: Node spends far longer on finding and linking many small modules
// than on reading their code, and every thread of a job would pay that.
import { relative, resolve } from 'node:path'
import { defineConfig } from 'rolldown'

const ENTRIES = [
  'index',
  'kafka',
  'parquet',
  'postgres',
  'schemas',
  'testing/index',
  'cli/main',
  'engine/main',
  'worker/main',
]
/** These are compiled and run as a user's job is, so each stands alone. */
const JOBS = ['bench/latency-job', 'bench/throughput-job']

/** These modules get parts of their own, since the flame graph books their time apart from their folders'. */
const OWN_PARTS = ['doorbell', 'profiler']
/** Small folders share a part. The flame graph tells the others apart by their parts' names. */
const SHARED_PARTS = { support: 'base', config: 'base', graph: 'base', protocol: 'plan' }

const sourceOf = (name) => resolve(`src/${name}.ts`)

function loadedBy(id, graph, found = new Set()) {
  for (const imported of graph.getModuleInfo(id).importedIds)
    if (!found.has(imported)) loadedBy(imported, graph, found.add(imported))
  return found
}

let inEveryThread

/** What every thread loads makes one part for each folder. The rest is split by who needs it. */
function partOf(id, graph) {
  inEveryThread ??= loadedBy(sourceOf('worker/main'), graph)
  if (!inEveryThread.has(id) || graph.getModuleInfo(id).isEntry) return null
  const name = relative('src', id).replaceAll('\\', '/').replace(/\.ts$/, '')
  const [folder] = name.split('/')
  return OWN_PARTS.find((part) => name.endsWith(`/${part}`)) ?? SHARED_PARTS[folder] ?? folder
}

const common = {
  platform: 'node',
  external: (name, importer) => importer !== undefined && !name.startsWith('.') && name !== resolve(name),
}

export default defineConfig([
  {
    ...common,
    input: Object.fromEntries(ENTRIES.map((name) => [name, sourceOf(name)])),
    preserveEntrySignatures: 'allow-extension',
    output: {
      dir: 'dist/lib',
      cleanDir: true,
      chunkFileNames: 'parts/[name].js',
      minifyInternalExports: false,
      codeSplitting: {
        includeDependenciesRecursively: false,
        groups: [{ name: partOf, debugName: 'folders' }],
      },
    },
  },
  ...JOBS.map((name) => ({ ...common, input: sourceOf(name), output: { file: `dist/lib/${name}.js` } })),
])
