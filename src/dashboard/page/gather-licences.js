// Writes the licences of the libraries in the page's bundles beside them, from esbuild's list of inputs.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { URL } from 'node:url'

const dist = new URL('../../../dist/', import.meta.url)

function readJson(url) {
  return JSON.parse(readFileSync(url, 'utf8'))
}

function noticeOf(folder) {
  const { name, version } = readJson(new URL('package.json', folder))
  const file = readdirSync(folder).find((each) => /^licen[cs]e/i.test(each))
  if (!file) throw new Error(`${name} is bundled into the dashboard, but has no licence file.`)
  return `${name} ${version}\n\n${readFileSync(new URL(file, folder), 'utf8').trim()}\n`
}

const inputs = Object.keys(readJson(new URL('page-inputs.json', dist)).inputs)
const folders = new Set(inputs.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+\//.exec(path) ?? []))
// dagre's build holds a copy of graphlib, which esbuild cannot see.
folders.add('../../../node_modules/@dagrejs/graphlib/')

const notices = [...folders].sort().map((folder) => noticeOf(new URL(folder, import.meta.url)))
writeFileSync(new URL('lib/assets/licences.txt', dist), notices.join(`\n${'-'.repeat(80)}\n\n`))
