// The contract between a connector and a format whose messages are not text.
import type { SourceUse } from './source.js'

/** Turns the bytes of whole messages into records and back. Kafka's connectors take it wherever they take a `Format`. */
export interface MessageFormat<T> {
  /**
   * Makes the decoder for one split. That returns undefined for a message that holds no record, and throws the reason why
   * a message is bad. It may return a promise, as for a schema's first use, and is not called again until that settles.
   * The bytes are a view of a larger buffer, so a record should keep only copies of them.
   */
  decoder(use?: SourceUse): (bytes: Uint8Array, topic: string) => T | undefined | Promise<T | undefined>
  /**
   * Makes the encoder for one subtask, for the messages' values unless `part` says otherwise. It too may return a
   * promise. Its bytes need only stay valid until its next call.
   */
  encoder(topic: string, part?: MessagePart): (record: T) => Uint8Array | Promise<Uint8Array>
  /** Whether a record announces each deletion, so that the tombstone which follows it can be skipped without harm. */
  readonly announcesDeletes?: boolean | undefined
  /**
   * Says why a promise is pending, while the format is retrying by itself through an outage. A sink's wait does not then
   * count toward `--checkpoint-timeout`.
   */
  readonly outageReason?: string | undefined
}

export type MessagePart = 'key' | 'value'
