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
