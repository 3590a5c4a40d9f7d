import js from '@eslint/js'
import { defineConfig } from 'eslint/config'
import ts from 'typescript-eslint'

// A folder of src imports only from the rows above its own.
const LAYERS = [
  ['model'],
  ['codec', 'metrics'],
  ['exchange', 'state', 'formats'],
  ['operators', 'connectors', 'snapshot'],
  ['api', 'plan', 'disk'],
  ['checkpoint'],
  ['worker'],
  ['engine'],
  ['supervisor', 'testing'],
  ['bench', 'dashboard'],
  ['cli'],
]

// Connectors prove that the public contracts are enough, so they see nothing else.
const OPEN_TO_CONNECTORS = ['model', 'formats']

function importRule(folder, row) {
  const allowed = folder === 'connectors' ? OPEN_TO_CONNECTORS : LAYERS.slice(0, row).flat()
  const banned = LAYERS.flat().filter((other) => other !== folder && !allowed.includes(other))
  const pattern = {
    regex: `^(\\.\\./)+(${banned.join('|')})/`,
    message: `${folder} may import from: ${allowed.join(', ') || 'no other folder'}.`,
  }
  return {
    files: [`src/${folder}/**`],
    rules: { 'no-restricted-imports': ['error', { patterns: [pattern] }] },
  }
}

export default defineConfig(
  { ignores: ['dist', 'out'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    files: ['{src,jobs,native-bench}/**/*.{ts,tsx}'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-empty-object-type': ['error', { allowObjectTypes: 'always' }],
    },
  },
  LAYERS.flatMap((folders, row) => folders.map((folder) => importRule(folder, row))),
)
