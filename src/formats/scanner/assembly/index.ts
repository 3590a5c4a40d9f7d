// Lists what the scanner offers to TypeScript.
export { split } from './cells'
export { decode } from './decode'
export { scan } from './json'
