// The public surface. What is exported here is supported for good.
export { defineJob, type Job } from './api/job.js'
export { param, type Param } from './api/param.js'
export { listState, mapState, sideOutput, valueState } from './api/declarations.js'
export type { Bounds, Connected, Flow, Keyed, Step, Stream, Table, Windowed } from './api/stream.js'
export { calendar, countWindow, session, sliding, tumbling } from './api/windows.js'
export { registerClass } from './codec/classes.js'
export { discardSink } from './connectors/discard/discard-sink.js'
export { fileSink } from './connectors/file/file-sink.js'
export type { FileSinkOptions } from './connectors/file/rolling/options.js'
export { fileSource } from './connectors/file/file-source.js'
export { fromArray } from './connectors/memory/from-array.js'
export { generate } from './connectors/memory/generate.js'
export { printSink } from './connectors/print/print-sink.js'
export { sseSource } from './connectors/sse/sse-source.js'
export { csv } from './formats/csv/csv.js'
export type { Fields, Row } from './formats/fields.js'
export { json, jsonl } from './formats/json/json.js'
export { lines } from './formats/lines.js'
export { debezium, type Change } from './formats/messages/debezium.js'
export { counter, gauge, type Counter, type Gauge } from './metrics/user-metrics.js'
export type { Duration } from './contracts/duration.js'
export type { FileFormat } from './contracts/file-format.js'
export type { MessageFormat } from './contracts/message-format.js'
export type { Format, Line, Parser, Printer } from './contracts/format.js'
export type {
  Context,
  Dictionary,
  FailedRecord,
  Handlers,
  Key,
  KeyedContext,
  KeyedHandlers,
  List,
  SideOutput,
  State,
  StateOptions,
  Subtask,
  Timers,
  Value,
} from './contracts/handlers.js'
export type { CheckpointReport, RunReport } from './contracts/report.js'
export type { JobConfig } from './config/settings.js'
export type { Sink, SinkCheckpoint, SinkSubtask, SinkWriter } from './contracts/sink.js'
export type {
  BadRecord,
  BadRecordPolicy,
  ReadStatus,
  Resumption,
  Source,
  SourceOutput,
  SourceStart,
  SourceUse,
  Split,
  SplitAt,
  SplitReader,
} from './contracts/source.js'
export type { TableOptions } from './contracts/table.js'
export type { Clock, EventTime } from './contracts/time.js'
export type { Aggregate, Lateness, WindowResult, Windows } from './contracts/windows.js'
export { FatalError } from './support/errors.js'
export { warn } from './support/warnings.js'
export { runJob, type RunJobOptions } from './supervisor/run-job.js'
