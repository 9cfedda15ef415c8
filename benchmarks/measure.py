"""Timing a command with all its child processes, and printing results."""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from typing import Any

import psutil


def measured(*command: object) -> dict[str, Any]:
    """Run a command that prints a JSON object, or nothing; add its wall time and peak memory."""
    began = time.perf_counter()
    peak = 0
    with tempfile.TemporaryFile() as output:
        process = psutil.Popen([str(part) for part in command], stdout=output)
        while process.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.1)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, process.args)
        output.seek(0)
        reported = json.loads(output.read() or "{}")
    return {"wall": time.perf_counter() - began, "gb": peak / 1e9, **reported}


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(map(str, row)) + " |")
    sys.stdout.flush()
