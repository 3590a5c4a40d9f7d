// The tab, and the chain within it, as the URL's hash names them.
import { useEffect, useState } from 'preact/hooks'

export const TAB_NAMES = {
  overview: 'Overview',
  subtasks: 'Subtasks',
  checkpoints: 'Checkpoints',
  failures: 'Failures',
  state: 'State',
  'flame-graph': 'Flame graph',
  settings: 'Settings',
}

export type Tab = keyof typeof TAB_NAMES

export interface Route {
  tab: Tab
  chain: string | null
}

export function linkToChain(uid: string): string {
  return `#subtasks?${new URLSearchParams({ chain: uid })}`
}

export function useRoute(): Route {
  const [route, setRoute] = useState(readRoute)
  useEffect(() => {
    const follow = (): void => setRoute(readRoute())
    addEventListener('hashchange', follow)
    return () => removeEventListener('hashchange', follow)
  }, [])
  return route
}

function readRoute(): Route {
  const [name = '', query] = location.hash.slice(1).split('?')
  const tab = Object.hasOwn(TAB_NAMES, name) ? (name as Tab) : 'overview'
  return { tab, chain: new URLSearchParams(query).get('chain') }
}
