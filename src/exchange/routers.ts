// Chooses the channels that a record goes to.
import { KeyEncoder, subtaskOf } from '../codec/key.js'
import type { Routing } from '../graph/graph.js'
import type { Fail } from '../support/errors.js'
import type { ChannelWriter } from './channel-writer.js'

export type Router = (record: unknown) => void

/**
 * Returns the function that sends each record to its channels. `producer` is the index of the sending subtask. `fail`
 * is called with any error in finding a key.
 */
export function createRouter(
  routing: Routing,
  channels: ChannelWriter[],
  producer: number,
  fail: Fail,
): Router {
  switch (routing.kind) {
    case 'hash':
      return (routing.dropsKey ? byKeyAlone : byKey)(routing.keyOf, channels, fail)
    case 'forward':
    case 'rebalance':
      return inTurn(channels, producer)
    case 'shuffle':
      return (record) => send(channels[Math.floor(Math.random() * channels.length)]!, record)
    case 'broadcast':
      if (routing.keyOf) return toAllWithKey(routing.keyOf, channels, fail)
      return (record) => {
        for (const channel of channels) send(channel, record)
      }
  }
}

function byKey(keyOf: (record: unknown) => unknown, channels: ChannelWriter[], fail: Fail): Router {
  const encoder = new KeyEncoder()
  return (record) => {
    let key: unknown
    try {
      key = keyOf(record)
      encoder.encode(key)
    } catch (error) {
      throw fail(error, { record })
    }
    const channel = channels[subtaskOf(encoder.hash, channels.length)]!
    channel.begin()
    channel.writeKey(encoder)
    channel.write(record, typeof key === 'string' ? key : '')
  }
}

/** Routes by key to a step that has no keyed state, and so is not sent the key. */
function byKeyAlone(keyOf: (record: unknown) => unknown, channels: ChannelWriter[], fail: Fail): Router {
  const encoder = new KeyEncoder()
  return (record) => {
    try {
      encoder.encode(keyOf(record))
    } catch (error) {
      throw fail(error, { record })
    }
    send(channels[subtaskOf(encoder.hash, channels.length)]!, record)
  }
}

function toAllWithKey(keyOf: (record: unknown) => unknown, channels: ChannelWriter[], fail: Fail): Router {
  const routers = channels.map((channel) => byKey(keyOf, [channel], fail))
  return (record) => {
    for (const route of routers) route(record)
  }
}

/** Returns the function that sends a window's partial result to the channel of its key. */
export function createPartialRouter(
  channels: ChannelWriter[],
  fail: Fail,
): (key: unknown, accumulator: unknown, latest: number) => void {
  const encoder = new KeyEncoder()
  return (key, accumulator, latest) => {
    try {
      encoder.encode(key)
    } catch (error) {
      throw fail(error)
    }
    const channel = channels[subtaskOf(encoder.hash, channels.length)]!
    channel.beginPartial(latest)
    channel.writeKey(encoder)
    channel.write(accumulator, '')
  }
}

/**
 * Routes to each channel in turn. Producers start at different channels, so that a few records from each spread out.
 */
function inTurn(channels: ChannelWriter[], producer: number): Router {
  let next = producer % channels.length
  return (record) => {
    send(channels[next]!, record)
    if (++next === channels.length) next = 0
  }
}

function send(channel: ChannelWriter, record: unknown): void {
  channel.begin()
  channel.write(record, '')
}
