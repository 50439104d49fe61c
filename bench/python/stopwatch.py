"""Times a command, with every process that it starts."""

import contextlib
import ctypes
import os
import resource
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

PR_SET_CHILD_SUBREAPER = 36


class Cost(NamedTuple):
    """In seconds."""

    wall: float
    processor: float


def measure(*command: str | Path) -> Cost:
    """Runs a command, which must succeed. The caller may have no other children meanwhile."""
    return measure_together([command])


def measure_together(commands: Sequence[Sequence[str | Path]]) -> Cost:
    """The same for commands that run side by side."""
    # A process's time is counted for whoever waits for it, so orphans have to come here.
    arguments = map(ctypes.c_ulong, [1, 0, 0, 0])
    if ctypes.CDLL(None, use_errno=True).prctl(PR_SET_CHILD_SUBREAPER, *arguments) != 0:
        sys.exit(f"cannot adopt orphans to count their time: {os.strerror(ctypes.get_errno())}")
    # A pipe would wake this process, and would stay open for as long as any orphan lived.
    with tempfile.TemporaryFile("w+", errors="replace") as said:
        before, start = _used_by_children(), time.perf_counter()
        running = [
            subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=said, stderr=said)
            for command in commands
        ]
        statuses = [process.wait() for process in running]
        wall = time.perf_counter() - start
        for command, status in zip(commands, statuses, strict=True):
            if status != 0:
                said.seek(0)
                line = shlex.join(map(str, command))
                sys.exit(f"{line} ended with status {status}:\n{said.read()}")
    with contextlib.suppress(ChildProcessError):
        while True:
            os.wait()
    return Cost(wall, _used_by_children() - before)


def _used_by_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
