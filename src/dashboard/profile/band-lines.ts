// A step of the build: moves the compiled files of some folders down into their bands of lines.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { BANDED_FOLDERS, BLANK_LINES } from '../../model/line-bands.js'

for (const use of ['serialization', 'state'] as const) {
  for (const folder of BANDED_FOLDERS[use].map((name) => new URL(`../../${name}/`, import.meta.url))) {
    for (const name of readdirSync(folder, { recursive: true, encoding: 'utf8' })) {
      if (!name.endsWith('.js')) continue
      const file = new URL(name, folder)
      const code = readFileSync(file, 'utf8')
      if (!code.startsWith('\n')) writeFileSync(file, '\n'.repeat(BLANK_LINES[use]) + code)
    }
  }
}
