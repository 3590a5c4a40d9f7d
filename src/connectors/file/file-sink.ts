// Defines `fileSink`, which writes part files into a folder.
import type { FileFormat } from '../../contracts/file-format.js'
import type { Format } from '../../contracts/format.js'
import type { Sink, SinkSubtask, SinkWriter } from '../../contracts/sink.js'
import { refuseMessageFormat } from '../../formats/messages/kinds.js'
import { FatalError, show } from '../../support/errors.js'
import { refuseUrl } from '../../support/urls.js'
import { PartWriter } from './part-writer.js'
import { BLOCK_ENCODER, type WritableFormat } from './rolling/block-encoder.js'
import { settingsOf, type FileSinkOptions } from './rolling/options.js'
import type { FilePending } from './rolling/pending.js'

/**
 * Writes records into `part-*` files in `folder`, exactly once. A file is hidden, with a dot before its name, until it is
 * complete and a checkpoint covers all its records.
 */
export function fileSink<T>(
  folder: string,
  format: Format<T> | FileFormat<T>,
  options: FileSinkOptions<T> = {},
): Sink<T> {
  refuseMessageFormat('fileSink', format)
  if (
    typeof folder !== 'string' ||
    folder === '' ||
    (typeof format?.extension !== 'string' && !isText(format))
  ) {
    throw new FatalError(
      `fileSink takes a folder and a format such as jsonl(), but got ${show(folder)} and ${show(format)}.`,
    )
  }
  if (!isText(format) && !isWritable(format))
    throw new FatalError(
      `fileSink cannot write .${format.extension} files, whose format only reads. Write Parquet or JSON Lines.`,
    )
  refuseUrl('fileSink', folder)
  const settings = settingsOf(options)
  const isPlain = Object.values(options).every((option) => option === undefined)
  const sink: Sink<T, FilePending> = {
    name: 'fileSink',
    open: (subtask) =>
      isPlain && isText(format) ? new PartWriter(folder, format, subtask) : openRolling(subtask),
  }
  return sink

  async function openRolling(subtask: SinkSubtask): Promise<SinkWriter<T, FilePending>> {
    const [{ RollingWriter }, { LineEncoder }] = await Promise.all([
      import('./rolling/rolling-writer.js'),
      import('./rolling/line-encoder.js'),
    ])
    const { compression } = settings
    const encoder = isText(format)
      ? new LineEncoder(format, compression)
      : await (format as WritableFormat<T>)[BLOCK_ENCODER](compression)
    return new RollingWriter(folder, encoder, settings, subtask)
  }
}

function isText<T>(format: Format<T> | FileFormat<T>): format is Format<T> {
  return typeof (format as Partial<Format<T>> | undefined)?.printer === 'function'
}

function isWritable(format: FileFormat<unknown>): boolean {
  return BLOCK_ENCODER in format
}
