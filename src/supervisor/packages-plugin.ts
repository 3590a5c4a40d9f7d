// Leaves installed packages out of the bundle, so that Node loads them where they lie, with their native
// addons and data files. 'streamrun' is always the copy that is running.
import { existsSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import type { OnResolveArgs, OnResolveResult, Plugin } from 'esbuild'
import { builtFile } from '../support/built-files.js'

const OWN_MODULES = /^streamrun(\/(kafka|parquet|postgres|schemas))?$/
const REQUIRED = 'required'
const RESOLVING = Symbol('resolving')

export const packagesInPlace: Plugin = {
  name: 'packages-in-place',
  setup(build) {
    build.onResolve({ filter: OWN_MODULES }, (args) =>
      external(fileURLToPath(builtFile(`${args.path.split('/')[1] ?? 'index'}.js`)), args),
    )
    build.onResolve({ filter: /./, namespace: REQUIRED }, ({ path }) => ({ path, external: true }))
    build.onResolve({ filter: /^[^./]/, namespace: 'file' }, async (args) => {
      if (args.pluginData === RESOLVING) return undefined
      const { kind, importer, resolveDir } = args
      const { path } = await build.resolve(args.path, { kind, importer, resolveDir, pluginData: RESOLVING })
      if (!/[\\/]node_modules[\\/].*\.([cm]?js|node)$/.test(path)) return undefined
      return isRequire(args) || isEsModule(path) ? external(path, args) : { path, namespace: REQUIRED }
    })
    // Through `require`, every export of a CommonJS package can be imported by name, as under tsc.
    build.onLoad({ filter: /./, namespace: REQUIRED }, ({ path }) => ({
      contents: `module.exports = require(${JSON.stringify(path)})`,
    }))
  },
}

function external(path: string, args: OnResolveArgs): OnResolveResult {
  return { path: isRequire(args) ? path : pathToFileURL(path).href, external: true }
}

function isRequire({ kind }: OnResolveArgs): boolean {
  return kind === 'require-call' || kind === 'require-resolve'
}

function isEsModule(path: string): boolean {
  if (!path.endsWith('.js')) return path.endsWith('.mjs')
  for (let folder = dirname(path); folder !== dirname(folder); folder = dirname(folder)) {
    const manifest = join(folder, 'package.json')
    if (existsSync(manifest))
      return (JSON.parse(readFileSync(manifest, 'utf8')) as { type?: string }).type === 'module'
  }
  return false
}
