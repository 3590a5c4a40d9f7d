// The contract between a connector and a format whose messages are not text.

/** Turns the bytes of whole messages into records and back. Kafka's connectors take it wherever they take a `Format`. */
export interface MessageFormat<T> {
  /**
   * Makes the decoder for one split. That returns undefined for a message that holds no record, and throws the reason why
   * a message is bad. It may return a promise, as for a schema's first use.
   */
  decoder(): (bytes: Uint8Array, topic: string) => T | undefined | Promise<T | undefined>
  /** Makes the encoder for one subtask. */
  encoder(topic: string): (record: T) => Uint8Array | Promise<Uint8Array>
}
