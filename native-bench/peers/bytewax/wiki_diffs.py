"""For every edit in a folder of JSON Lines, the running sum of the bytes that its user has changed."""

import os

import bytewax.operators as op
import msgspec
from bytewax.dataflow import Dataflow
from bytewax.inputs import FixedPartitionedSource, StatefulSourcePartition
from bytewax.outputs import FixedPartitionedSink, StatefulSinkPartition

from running_sum import RunningSum

BATCH_BYTES = 1 << 22


class Edit(msgspec.Struct, gc=False):
    """The decoder skips the other fields without building them."""

    user: str
    delta: int


class Total(msgspec.Struct, gc=False):
    user: str
    total: int


DECODER = msgspec.json.Decoder(Edit)
ENCODER = msgspec.json.Encoder()


def build(options, progress, worker):
    options.output.mkdir(parents=True, exist_ok=True)
    flow = Dataflow("wiki_diffs")
    edits = op.input("edits", flow, EditFiles(options.input, progress))
    totals = op.stateful_batch("sum", edits, RunningSum)
    # The sink routes each item through Python, so a batch goes as one item, to this worker's file.
    lines = op.flat_map_batch("encode", totals, lambda rows: [(str(worker), encoded(rows))])
    op.output("totals", lines, PartFiles(options, progress))
    return flow


def encoded(rows):
    return ENCODER.encode_lines([Total(user, total) for user, (_, total) in rows])


class EditFiles(FixedPartitionedSource):
    def __init__(self, folder, progress):
        self._folder, self._progress = folder, progress

    def list_parts(self):
        return sorted(path.name for path in self._folder.glob("*.jsonl"))

    def build_part(self, step_id, for_part, resume_state):
        return EditFile(self._folder / for_part, resume_state or 0, self._progress)


class EditFile(StatefulSourcePartition):
    def __init__(self, path, offset, progress):
        self._file, self._progress = path.open("rb"), progress
        self._file.seek(offset)

    def next_batch(self):
        lines = self._file.read(BATCH_BYTES) + self._file.readline()
        if not lines:
            raise StopIteration
        batch = [(edit.user, edit.delta) for edit in DECODER.decode_lines(lines)]
        self._progress.add(len(batch))
        return batch

    def snapshot(self):
        return self._file.tell()

    def close(self):
        self._file.close()


class PartFiles(FixedPartitionedSink):
    def __init__(self, options, progress):
        self._options, self._progress = options, progress

    def list_parts(self):
        return [f"part-{index}" for index in range(self._options.parallelism)]

    def part_fn(self, item_key):
        return int(item_key)

    def build_part(self, step_id, for_part, resume_state):
        return PartFile(self._options.output / for_part, resume_state or 0, self._progress)


class PartFile(StatefulSinkPartition):
    """Cut back to the snapshot on a restart, like Bytewax's own file sink, but synced only for snapshots."""

    def __init__(self, path, length, progress):
        self._file, self._progress = path.open("ab"), progress
        self._file.truncate(length)
        self._file.seek(length)

    def write_batch(self, values):
        self._file.writelines(values)
        self._progress.wrote()

    def snapshot(self):
        self._file.flush()
        os.fsync(self._file.fileno())
        return self._file.tell()

    def close(self):
        self._file.close()
