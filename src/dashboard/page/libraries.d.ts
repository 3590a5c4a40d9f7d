// Types for what the page uses of the libraries that bring none.
declare module '*.css'

declare module 'd3-selection' {
  export function select(element: Element): { datum(data: unknown): unknown }
}

declare module 'd3-flame-graph' {
  export interface Cell<T> {
    data: T
    highlight?: boolean
  }

  export interface FlameChart<T> {
    (selection: unknown): void
    width(px: number): this
    cellHeight(px: number): this
    minFrameSize(px: number): this
    inverted(isInverted: boolean): this
    resetHeightOnZoom(isReset: boolean): this
    transitionDuration(ms: number): this
    setColorMapper(colourOf: (cell: Cell<T>) => string): this
    setLabelHandler(labelOf: (cell: Cell<T>) => string): this
    setDetailsHandler(show: (label: string | null) => void): this
    setSearchMatch(matches: (cell: Cell<T>, term: string) => boolean): this
    search(term: string): void
    resetZoom(): void
    update(): void
    destroy(): void
  }

  export default function flamegraph<T>(): FlameChart<T>
}
