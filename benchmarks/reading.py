"""Reading files, beside pandas. Run: python -m benchmarks.reading [speed] [select] [limits]"""

import gzip
import json
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measure import measured, print_table

_REPEATS = 3
_MEMORY_CAP = 3_000_000 * 1024


def card_fraud(rows: int) -> pd.DataFrame:
    """Shaped like the usual card-fraud table: a time, 28 components, an amount and the class."""
    rng = np.random.default_rng(0)
    y = (rng.random(rows) < 0.0017).astype(int)
    shift = np.outer(y, np.linspace(3, 0, 28) ** 2 / 3)
    table = pd.DataFrame(rng.normal(size=(rows, 28)) + shift).add_prefix("V")
    table.insert(0, "Time", np.arange(rows) // 2)
    return table.assign(Amount=rng.lognormal(3, 1.5, rows).round(2), y=y)


def mixed(rows: int) -> pd.DataFrame:
    """A customer table: an identifier, numbers with gaps, money, labels, codes and dates."""
    rng = np.random.default_rng(0)
    start = pd.Timestamp("2015-01-01")
    columns = {
        "customer": [f"C{i:08}" for i in rng.permutation(rows)],
        "age": rng.integers(18, 90, rows),
        "income": np.where(rng.random(rows) < 0.1, np.nan, rng.lognormal(10, 1, rows).round(2)),
        "score": rng.random(rows).round(6),
        "visits": rng.poisson(3, rows),
        "fee": [f"${fee:,.2f}" for fee in rng.integers(1, 4000, rows) / 2],
        "plan": rng.choice(["basic", "plus", "pro"], rows),
        "city": rng.choice([f"City {i}, Zürich" for i in range(300)], rows),
        "zip": [f"{code:05}" for code in rng.integers(0, 20_000, rows)],
        "joined": start + pd.to_timedelta(rng.integers(0, 3000, rows), "D"),
        "member": rng.random(rows) < 0.5,
        "y": np.where(rng.random(rows) < 0.05, "yes", "no"),
    }
    return pd.DataFrame(columns)


def _job(reader: str, path: str) -> None:
    """In a process of its own: read, and print the seconds and the peak memory."""
    read = pd.read_csv
    if reader == "ours":
        from rfsrc_py import read_table

        read = partial(read_table, target="y", verbose=False)
    began = time.perf_counter()
    cpu = time.process_time()
    table = read(path)
    if reader == "SelectFromModel":
        from sklearn.ensemble import RandomForestClassifier
        from sklearn.feature_selection import SelectFromModel

        forest = RandomForestClassifier(100, n_jobs=-1, random_state=0)
        SelectFromModel(forest).fit(table.drop(columns="y"), table["y"])
    spent = {"seconds": time.perf_counter() - began, "cpu": time.process_time() - cpu}
    status = dict(line.split(":") for line in Path("/proc/self/status").read_text().splitlines())
    print(json.dumps(spent | {"peak": int(status["VmHWM"].split()[0]) * 1024 / 1e9}))


def _run(reader: str, path: Path) -> dict[str, Any]:
    return measured(sys.executable, "-m", "benchmarks.reading", "--job", reader, path)


def _medians(path: Path) -> tuple[pd.Series, pd.Series]:
    """Ours and pandas', run in turn so that the machine's drift falls on both."""
    ours, theirs = zip(*((_run("ours", path), _run("pandas", path)) for _ in range(_REPEATS)))
    return pd.DataFrame(ours).median(), pd.DataFrame(theirs).median()


def speed(folder: Path) -> None:
    files: dict[str, tuple[Callable[[], pd.DataFrame], str | None]] = {
        "285,000 × 31 numbers, 15 digits": (lambda: card_fraud(285_000), "%.15g"),
        "The same, 17 digits": (lambda: card_fraud(285_000), None),
        "The same, 6 decimals": (lambda: card_fraud(285_000).round(6), None),
        "500,000 × 12 mixed": (lambda: mixed(500_000), None),
        "50,000 × 12 mixed": (lambda: mixed(50_000), None),
    }
    rows = []
    path = folder / "table.csv"
    for name, (make, digits) in files.items():
        make().to_csv(path, index=False, float_format=digits)
        ours, theirs = _medians(path)
        ratios = [f"{ours[key] / theirs[key]:.1f}×" for key in ("seconds", "wall", "cpu", "peak")]
        costs = [f"{run['seconds']:.2f} s, {run['peak']:.2f} GB" for run in (ours, theirs)]
        rows.append([name, *costs, *ratios])
    header = ["File", "read_table", "read_csv", "Time", "With start-up", "CPU", "Memory"]
    print_table("Beside pandas", header, rows)


def select(folder: Path) -> None:
    card_fraud(285_000).to_csv(path := folder / "fraud.csv", index=False, float_format="%.15g")
    command = (sys.executable, "-m", "rfsrc_py", "select", path, "--target", "y", "--json")
    ours = measured(*command)["wall"]
    theirs = _run("SelectFromModel", path)["wall"]
    header = ["rfsrc-py select", "read_csv and SelectFromModel", "Ratio"]
    row = [f"{ours:.0f} s", f"{theirs:.0f} s", f"{ours / theirs:.2f}"]
    print_table("From the file to the answer", header, [row])


def _oversized(folder: Path) -> Iterator[tuple[str, Path]]:
    """Each file is written over the last."""
    path = folder / "oversized"
    path.write_text((",".join(map(str, range(200_000))) + "\n") * 3)
    yield "200,000 columns", path
    path.write_text("x,y\n" + "1,2\n" * 25_000_000)
    yield "25 million rows", path
    path.write_bytes(gzip.compress(b"x,y\n" + b"x" * 200_000_000 + b",1\n"))
    yield "A cell of 200 MB", path
    part = gzip.compress((b"1" * 999 + b",2\n") * 100_000)
    path.write_bytes(gzip.compress(b"x,y\n") + part * 100)
    yield "A gzip file of 10 GB", path
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("[Content_Types].xml", "")
        with book.open("xl/worksheets/sheet1.xml", "w") as sheet:
            for _ in range(100):
                sheet.write(b" " * 10_000_000)
    yield "A workbook of 1 GB", path


def limits(folder: Path) -> None:
    def cap() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_CAP, _MEMORY_CAP))

    rows = []
    for name, path in _oversized(folder):
        command = [sys.executable, "-m", "rfsrc_py", "select", str(path), "--target", "y"]
        began = time.perf_counter()
        done = subprocess.run(command, capture_output=True, text=True, preexec_fn=cap)
        said = done.stderr.strip().replace(str(path), "FILE")
        rows.append([name, f"{time.perf_counter() - began:.1f} s", done.returncode, said])
    print_table("Refusals under a 3 GB cap", ["File", "Time", "Status", "Message"], rows)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--job"]:
        _job(*sys.argv[2:])
    else:
        parts = {part.__name__: part for part in (speed, select, limits)}
        with tempfile.TemporaryDirectory() as scratch:
            for chosen in sys.argv[1:] or parts:
                parts[chosen](Path(scratch))
