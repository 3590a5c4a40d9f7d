"""For each of so many changes, its user's running sum. The changes are those of src/bench/workload.ts."""

import bytewax.operators as op
from bytewax.dataflow import Dataflow
from bytewax.inputs import FixedPartitionedSource, StatefulSourcePartition
from bytewax.outputs import DynamicSink, StatelessSinkPartition

from progress import print_line
from running_sum import RunningSum

KEYS = 10_000
USERS = [f"user-{i}" for i in range(KEYS)]
# Several records for each key, which then share one call from Rust into Python.
BATCH = 100_000


def build(options, progress, worker):
    flow = Dataflow("keyed_sum")
    changes = op.input("changes", flow, Changes(options.count, options.parallelism, progress))
    op.output("digest", op.stateful_batch("sum", changes, RunningSum), DigestSink(progress))
    return flow


def changes_at(indexes):
    batch = []
    for index in indexes:
        bits = index * 0x9E3779B1 & 0xFFFFFFFF
        bits = ((bits ^ bits >> 15) * 0x85EBCA6B & 0xFFFFFFFF) >> 1
        batch.append((USERS[bits % KEYS], (bits >> 21) - 400))
    return batch


class Changes(FixedPartitionedSource):
    def __init__(self, count, step, progress):
        self._count, self._step, self._progress = count, step, progress

    def list_parts(self):
        return [str(first) for first in range(self._step)]

    def build_part(self, step_id, for_part, resume_state):
        first = int(for_part) if resume_state is None else resume_state
        return Stride(range(first, self._count, self._step), self._progress)


class Stride(StatefulSourcePartition):
    def __init__(self, indexes, progress):
        self._left, self._progress = indexes, progress

    def next_batch(self):
        if not self._left:
            raise StopIteration
        batch = changes_at(self._left[:BATCH])
        self._left = self._left[BATCH:]
        self._progress.add(len(batch))
        return batch

    def snapshot(self):
        return self._left.start


class DigestSink(DynamicSink):
    def __init__(self, progress):
        self._progress = progress

    def build(self, step_id, worker_index, worker_count):
        return Digest(self._progress)


class Digest(StatelessSinkPartition):
    def __init__(self, progress):
        self._rows, self._digest, self._progress = 0, 0, progress

    def write_batch(self, rows):
        self._rows += len(rows)
        self._digest += sum([delta * (2 * total - delta) for _, (delta, total) in rows])
        self._progress.wrote()

    def close(self):
        print_line(rows=self._rows, digest=(self._digest + 2**31) % 2**32 - 2**31)
