"""Runs one workload on Bytewax, with recovery on, and reports its progress."""

import sys

sys.dont_write_bytecode = True

import argparse
import gc
import multiprocessing
import multiprocessing.connection
import os
import signal
import socket
from contextlib import ExitStack
from datetime import timedelta
from pathlib import Path

from bytewax.recovery import RecoveryConfig, init_db_dir
from bytewax.run import cli_main

import keyed_sum
import wiki_diffs
from progress import Progress

WORKLOADS = {"keyed-sum": keyed_sum.build, "wiki-diffs": wiki_diffs.build}
LOOPBACK = "127.0.0.1"
SAMPLE_SECONDS = 0.25


def main():
    options = parse_options()
    options.state_dir.mkdir(parents=True, exist_ok=True)
    init_db_dir(options.state_dir, options.parallelism)
    progress = Progress()
    addresses = free_addresses(options.parallelism)
    # Processes can use several cores, where worker threads would take turns at the interpreter lock.
    fork = multiprocessing.get_context("fork")
    running = [
        fork.Process(target=work, args=(options, progress, index, addresses), daemon=True)
        for index in range(options.parallelism)
    ]
    for worker in running:
        worker.start()
    # An orderly exit ends the workers too.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    while running:
        progress.print_sample()
        multiprocessing.connection.wait([worker.sentinel for worker in running], SAMPLE_SECONDS)
        running = [worker for worker in running if worker.exitcode != 0]
        if any(worker.exitcode for worker in running):
            sys.exit("A worker failed")
    progress.print_end()


def work(options, progress, index, addresses):
    # The records hold no cycles, and the collector would walk each batch again and again.
    gc.disable()
    # The Rust side reports on its connections to stdout, which belongs to the harness.
    sys.stdout = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    cluster = {"process_id": index, "addresses": addresses} if len(addresses) > 1 else {}
    cli_main(
        WORKLOADS[options.workload](options, progress, index),
        epoch_interval=timedelta(seconds=1),
        recovery_config=RecoveryConfig(options.state_dir, backup_interval=timedelta(0)),
        **cluster,
    )


def free_addresses(count):
    with ExitStack() as stack:
        servers = [stack.enter_context(socket.create_server((LOOPBACK, 0))) for _ in range(count)]
        return [f"{LOOPBACK}:{server.getsockname()[1]}" for server in servers]


def parse_options():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workload", choices=WORKLOADS)
    parser.add_argument("--parallelism", type=int, required=True)
    parser.add_argument("--state-dir", type=Path, required=True)
    parser.add_argument("--count", type=int)
    parser.add_argument("--input", type=Path)
    parser.add_argument("--output", type=Path)
    return parser.parse_args()


if __name__ == "__main__":
    main()
