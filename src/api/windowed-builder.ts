// The builder's part after a window: what is computed in it.
import type { Aggregate } from '../contracts/windows.js'
import type { Aggregation, WindowSpec } from '../graph/windows.js'
import { checkOptions } from '../support/option-checks.js'
import { wholeNumberFrom } from '../support/value-types.js'
import { check, checkFunction, checkNumber, explainMissing, hasMethods, STREAM_METHODS } from './checks.js'

type Fn = (record: unknown) => unknown

/** Adds the window's step to the graph, and returns its stream. */
type Compute = (aggregation: Aggregation) => unknown

export class WindowedBuilder {
  constructor(
    private readonly windows: WindowSpec,
    private readonly compute: Compute,
  ) {}

  count(): unknown {
    return this.compute({ kind: 'count' })
  }

  sum(field: Fn): unknown {
    return this.computeOf('sum', field)
  }

  min(field: Fn): unknown {
    return this.computeOf('min', field)
  }

  max(field: Fn): unknown {
    return this.computeOf('max', field)
  }

  top(count: number, by: Fn): unknown {
    checkNumber(wholeNumberFrom(1), "top's count", count)
    checkFunction("top's by", by)
    return this.compute({ kind: 'top', count, by })
  }

  reduce(fn: (sofar: unknown, record: unknown) => unknown): unknown {
    checkFunction('reduce', fn)
    return this.compute({ kind: 'reduce', fn })
  }

  collect(): unknown {
    return this.compute({ kind: 'collect' })
  }

  aggregate(aggregate: Aggregate<unknown, unknown, unknown>): unknown {
    const mustMerge = ['sliding', 'session'].includes(this.windows.kind) || aggregate?.merge !== undefined
    const methods = mustMerge ? ['create', 'add', 'merge'] : ['create', 'add']
    const takes = `an object with the functions ${mustMerge ? 'create, add and merge' : 'create and add'}`
    check(hasMethods(aggregate, ...methods), 'aggregate', takes, aggregate)
    if (Object.getPrototypeOf(aggregate) === Object.prototype)
      checkOptions('aggregate', aggregate, ['create', 'add', 'merge', 'result'])
    return this.compute({ kind: 'aggregate', aggregate })
  }

  private computeOf(kind: 'sum' | 'min' | 'max', field: Fn): unknown {
    checkFunction(kind, field)
    return this.compute({ kind, field })
  }
}

/** The window over two connected streams. */
export class CogroupBuilder {
  constructor(private readonly compute: Compute) {}

  collect(): unknown {
    return this.compute({ kind: 'cogroup' })
  }
}

const AFTER_WINDOW = [...STREAM_METHODS, 'process', 'side']

explainMissing(
  WindowedBuilder,
  AFTER_WINDOW,
  'cannot follow a window. First say what it computes: count, sum, min, max, top, reduce, aggregate or collect.',
)
explainMissing(
  CogroupBuilder,
  [...AFTER_WINDOW, 'count', 'sum', 'min', 'max', 'top', 'reduce', 'aggregate'],
  'cannot follow the window of connected streams. Call collect(), and compute the rest in a map.',
)
