// Finds the files of the bundle, in dist/lib.

/**
 * Returns the URL of a file of the bundle. This module runs from the bundle, from dist/src in benchmarks, and from src
 * in tests.
 */
export function builtFile(path: string): URL {
  return new URL(`../../${import.meta.url.endsWith('.ts') ? 'dist/' : ''}lib/${path}`, import.meta.url)
}
