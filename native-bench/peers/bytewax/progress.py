"""Tells the harness how far the sources are, and when the sinks got their last rows."""

import json
import multiprocessing
import time


class Progress:
    """Lives in memory that the workers share with their parent, which does the printing."""

    def __init__(self):
        self._records = multiprocessing.Value("q", 0)
        self._written_at = multiprocessing.Value("d", time.monotonic())

    def add(self, emitted):
        with self._records.get_lock():
            self._records.value += emitted

    def wrote(self):
        """A sink is closed only after the last snapshot, so its last write stands for the end."""
        with self._written_at.get_lock():
            self._written_at.value = time.monotonic()

    def print_sample(self):
        print_line(atMs=1000 * time.monotonic(), records=self._records.value)

    def print_end(self):
        print_line(atMs=1000 * self._written_at.value, records=self._records.value, isEnd=True)


def print_line(**fields):
    # In one write, so that the lines of several processes cannot mix.
    print(json.dumps(fields) + "\n", end="", flush=True)
