import js from '@eslint/js'
import { defineConfig } from 'eslint/config'
import ts from 'typescript-eslint'
import { noImportCycle } from './lint/no-import-cycle.js'

// A folder of src imports only from the rows above its own.
const LAYERS = [
  ['contracts'],
  ['support'],
  ['config'],
  ['graph', 'codec', 'metrics'],
  ['exchange', 'state', 'formats'],
  ['operators', 'connectors', 'segments'],
  ['api', 'plan', 'disk', 'storage'],
  ['protocol'],
  ['checkpoint', 'worker'],
  ['engine', 'testing'],
  ['supervisor'],
  ['bench', 'dashboard'],
  ['cli'],
]

// Connectors prove that the public contracts are enough, so they see nothing of the engine.
const OPEN_TO_CONNECTORS = ['contracts', 'support', 'formats']

// Nor may they steer the engine by any means that a user's connector lacks.
const ENGINE_ONLY = {
  regex: '/support/(errors|warnings)\\.js$',
  allowImportNames: ['FatalError', 'warn', 'remind', 'messageOf', 'show'],
  message: 'Connectors end a job with FatalError and warn with warn, which streamrun exports.',
}

// What runs on a worker thread is reached through protocol alone, except by the harness that stands in for one.
function mayImport(folder, other, row) {
  if (folder === 'connectors') return OPEN_TO_CONNECTORS.includes(other)
  if (other === 'worker') return folder === 'testing'
  return other !== 'testing' && LAYERS.slice(0, row).flat().includes(other)
}

function importRule(folder, row) {
  const allowed = LAYERS.flat().filter((other) => mayImport(folder, other, row))
  const banned = LAYERS.flat().filter((other) => other !== folder && !allowed.includes(other))
  const pattern = {
    regex: `^(\\.\\./)+(${banned.join('|')})/`,
    message: `${folder} may import from: ${allowed.join(', ') || 'no other folder'}.`,
  }
  const patterns = folder === 'connectors' ? [pattern, ENGINE_ONLY] : [pattern]
  return {
    files: [`src/${folder}/**`],
    rules: { 'no-restricted-imports': ['error', { patterns }] },
  }
}

export default defineConfig(
  { ignores: ['dist', 'out'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    plugins: { streamrun: { rules: { 'no-import-cycle': noImportCycle } } },
    rules: { 'streamrun/no-import-cycle': 'error' },
  },
  {
    files: ['{src,jobs,native-bench}/**/*.{ts,tsx}'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-empty-object-type': ['error', { allowObjectTypes: 'always' }],
    },
  },
  {
    // TypeScript takes all of AssemblyScript's integers for one type, between which no cast would be needed.
    files: ['src/formats/scanner/assembly/*.ts'],
    rules: { '@typescript-eslint/no-unnecessary-type-assertion': 'off' },
  },
  LAYERS.flatMap((folders, row) => folders.map((folder) => importRule(folder, row))),
)
