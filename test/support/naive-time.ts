// Windows and joins the slow way, from their definitions. An event is { key, time, id }.

export function groupBy(rows, keyOf) {
  const groups = {}
  for (const row of rows) (groups[keyOf(row)] ??= []).push(row)
  return groups
}

/** Order-free, for comparing. */
export const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort()

const idsOf = (events) => events.map(({ id }) => id).sort((a, b) => a - b)

export function alignedStarts(time, size, every, offset = 0) {
  const starts = []
  for (let start = Math.floor(time); start + size > time; start--) {
    if ((start - offset) % every === 0) starts.unshift(start + 0)
  }
  return starts
}

export function naiveAligned(events, size, every, offset) {
  const members = events.flatMap((event) =>
    alignedStarts(event.time, size, every, offset).map((start) => ({ ...event, start })),
  )
  return Object.values(groupBy(members, ({ key, start }) => `${key} ${start}`)).map((group) => {
    const [{ key, start }] = group
    return { key, start, end: start + size, value: idsOf(group) }
  })
}

export function naiveSessions(events, gap) {
  return Object.values(groupBy(events, ({ key }) => key)).flatMap((ofKey) => {
    const sessions = []
    for (const event of ofKey.toSorted((a, b) => a.time - b.time)) {
      const last = sessions.at(-1)
      if (last && event.time - last.at(-1).time < gap) last.push(event)
      else sessions.push([event])
    }
    return sessions.map((all) => ({
      key: all[0].key,
      start: all[0].time,
      end: all.at(-1).time + gap,
      value: idsOf(all),
    }))
  })
}

export function naiveCounts(events, size) {
  return Object.values(groupBy(events, ({ key }) => key)).flatMap((ofKey) =>
    Object.values(groupBy([...ofKey.keys()], (i) => Math.floor(i / size))).map((places) => ({
      key: ofKey[0].key,
      start: places[0],
      end: places.at(-1) + 1,
      value: idsOf(places.map((i) => ofKey[i])),
    })),
  )
}

export function naiveJoin(lefts, rights, from, to) {
  const byKey = groupBy(rights, ({ key }) => key)
  return lefts.flatMap((left) =>
    (byKey[left.key] ?? [])
      .filter((right) => right.time - left.time >= from && right.time - left.time <= to)
      .map((right) => [left.id, right.id]),
  )
}

/** Pairs of ids, with null for the partner of a lone record. `sides` are those that come out alone. */
export function naiveOuterJoin(lefts, rights, from, to, sides) {
  const pairs = naiveJoin(lefts, rights, from, to)
  const lone = (events, place) => events.filter(({ id }) => !pairs.some((pair) => pair[place] === id))
  return [
    ...pairs,
    ...(sides.includes('left') ? lone(lefts, 0).map(({ id }) => [id, null]) : []),
    ...(sides.includes('right') ? lone(rights, 1).map(({ id }) => [null, id]) : []),
  ]
}

/** The events that `distinct` passes on. One that met a watermark finds only those that it has not outlived. */
export function naiveDistinct(events, within) {
  const passed = []
  for (const event of events) {
    const known = passed.filter(
      (first) => first.key === event.key && !(first.time + within <= event.watermark),
    )
    if (known.every(({ time }) => Math.abs(time - event.time) >= within)) passed.push(event)
  }
  return passed
}
