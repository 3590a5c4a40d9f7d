// The types that built modules export, and all that those refer to, as text without comments.
import ts from 'typescript'
import { ROOT } from '../support/cli.js'

const BUILT = `${ROOT}dist/src/`

export function declarationsOf(module) {
  const file = `${BUILT}${module}.d.ts`
  const program = ts.createProgram([file], { module: ts.ModuleKind.NodeNext, types: [], noLib: true })
  const checker = program.getTypeChecker()
  const resolved = (symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol
  const exported = checker
    .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))
    .map(resolved)

  const symbols = new Set(exported)
  const statementsOf = ({ declarations = [] }) =>
    declarations
      .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
      .filter((node) => node.parent && ts.isSourceFile(node.parent) && node.parent.fileName.startsWith(BUILT))
  const follow = (node) => {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node)
    if (symbol) symbols.add(resolved(symbol))
    ts.forEachChild(node, follow)
  }
  for (const symbol of symbols) statementsOf(symbol).forEach(follow)

  const printer = ts.createPrinter({ removeComments: true })
  const print = (symbol) =>
    statementsOf(symbol).map((node) => {
      const text = printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile())
      return `${exported.includes(symbol) ? 'export ' : ''}${text.replace(/^(export )?(declare )?/, '')}\n`
    })
  return [...symbols]
    .sort((a, b) => a.name.localeCompare(b.name, 'en'))
    .flatMap(print)
    .join('')
}
