// The progress and outcome of a request that the user makes.
import { useState } from 'preact/hooks'
import { messageOf } from './api.js'

interface Outcome<T> {
  isPending: boolean
  result: T | null
  error: string | null
}

export interface Action<T> extends Outcome<T> {
  run: (request: () => Promise<T>) => void
  dismiss: () => void
}

const UNTRIED = { isPending: false, result: null, error: null }

export function useAction<T>(): Action<T> {
  const [outcome, setOutcome] = useState<Outcome<T>>(UNTRIED)
  function run(request: () => Promise<T>): void {
    setOutcome({ ...UNTRIED, isPending: true })
    request().then(
      (result) => setOutcome({ ...UNTRIED, result }),
      (error: unknown) => setOutcome({ ...UNTRIED, error: messageOf(error) }),
    )
  }
  return { ...outcome, run, dismiss: () => setOutcome(UNTRIED) }
}
