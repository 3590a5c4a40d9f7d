// Alerts for logins that break a rule or follow three failures, and each hour's ten users with the most alerts.
import { defineJob, sideOutput, tumbling, valueState, type BadRecord, type FailedRecord } from 'streamrun'
import { connectorsOf, feedParams } from './common/feeds.js'
import { checkAddress, LOGINS, loginTime, RULES, type Alert } from './logins/logins.js'

const FIVE_MINUTES = 300_000
const unreadable = sideOutput<BadRecord>('unreadable')
const invalid = sideOutput<FailedRecord>('invalid')

export default defineJob({
  name: 'fraud',
  description: "Alerts for suspicious logins, and each hour's ten users with the most",
  params: feedParams('logins'),
  build(flow, flags) {
    const { source, sink } = connectorsOf(flags)
    const rules = flow
      .table(source(RULES), { key: (r) => r.name, value: (r) => r.prefix ?? null, broadcast: true })
      .uid('rules')
    const read = flow.read(source(LOGINS, unreadable), loginTime).uid('logins')
    const checked = read.map(checkAddress).uid('addresses').onError(invalid)
    read.side(unreadable).write(sink('unreadable')).uid('unreadable')
    checked.side(invalid).write(sink('invalid')).uid('invalid')

    const alerts = checked
      .keyBy(({ id }) => id)
      .distinct({ within: '10m' })
      .uid('repeats')
      .keyBy(({ user }) => user)
      .inOrder({ uid: 'in-order' })
      .state({ failures: valueState<number[]>({ initial: [], ttl: '6m', ttlClock: 'event' }) })
      .reading(rules)
      .process<Alert>({
        onRecord(login, { state: { failures }, rows, emit }) {
          for (const [rule, prefix] of rows(rules))
            if (login.address.startsWith(prefix)) emit({ ...login, rule })
          const recent = failures.get().filter((time) => login.time - time <= FIVE_MINUTES)
          if (!login.ok) return failures.set([...recent, login.time].slice(-3))
          if (recent.length === 3) emit({ ...login, rule: 'three failures' })
          failures.clear()
        },
      })
      .uid('alerts')
    alerts.write(sink('alerts')).uid('alert-rows')

    alerts
      .keyBy(({ user }) => user)
      .window(tumbling('1h'))
      .count()
      .uid('hourly')
      .map(({ key, value }) => ({ user: key, alerts: value }))
      .windowAll(tumbling('1h'))
      .top(10, (row) => row.alerts)
      .uid('top-ten')
      .map(({ start, value }) => ({ start, users: value }))
      .write(sink('top-ten'))
      .uid('top-ten-rows')
  },
})
