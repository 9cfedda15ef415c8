"""The scorer beside R's predict and scikit-learn's, and its exports beside itself."""

import argparse
import json
import resource
import sqlite3
import statistics
import sys
import tempfile
import time
import warnings
from collections import defaultdict
from collections.abc import Callable
from contextlib import closing
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier

import rfsrc_py as rf
from benchmarks import tables
from benchmarks.measure import measured, print_table
from rfsrc_py.core.choices import DialectName
from rfsrc_py.core.errors import counted

_TREES = 500
_MEMORY_LIMIT = 2_500_000_000
_ROWS_IN_SQL: dict[DialectName, int] = {"sqlite": 20_000, "duckdb": 1_000_000}
_MANY_LEVELS = 500


def _seconds(work: Callable[[], object], repeats: int) -> float:
    def once() -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return statistics.median(once() for _ in range(repeats))


def beside_r(data_dir: str | None) -> None:
    with tempfile.TemporaryDirectory() as folder:
        _beside_r(data_dir, Path(folder))


def _beside_r(data_dir: str | None, folder: Path) -> None:
    bank = rf.load_bank(data_dir)
    forest = rf.imbalanced("y ~ .", bank, ntree=_TREES, seed=-1)
    forest.save(folder / "forest")
    forest.save_rds(folder / "forest.rds")
    forest.scorer().save(folder / "scorer")
    scorer = rf.Scorer.load(folder / "scorer")
    in_r = measured("Rscript", Path(__file__).with_name("scoring.R"), folder / "forest.rds")
    rows = []
    for count in (1, 10_000):
        new = bank.drop(columns="y")[:count]
        theirs = in_r[str(count)]
        ours = _seconds(lambda: scorer.predict(new), 25 if count == 1 else 5)
        rows.append(
            [
                counted(count, "row"),
                f"{ours * 1e3:,.1f} ms",
                f"{theirs * 1e3:,.0f} ms",
                f"{theirs / ours:.1f}",
            ]
        )
    sizes = [(folder / name).stat().st_size for name in ("scorer", "forest")]
    rows.append(
        ["The file", *(f"{size / 1e6:.1f} MB" for size in sizes), f"{sizes[1] / sizes[0]:.1f}"]
    )
    print_table("Predicting", ["", "Scorer", "R's forest", "Ratio"], rows)


def beside_sklearn(data_dir: str | None) -> None:
    """The boosted model of all a table's features, and scikit-learn's at its defaults."""
    numbers, _ = rf.make_two_class_sim(60_000, linear_vars=10, noise_vars=10, random_state=0)
    _beside_sklearn("Bank", tables.load("Bank", data_dir))
    _beside_sklearn("Simulated numbers", numbers.rename(columns={"Class": "y"}))


def _beside_sklearn(name: str, data: pd.DataFrame) -> None:
    X = data.drop(columns="y")
    model = rf.select(data, "y", rule="standard", ntree=1, keep=list(X), random_state=0).fit(data)
    X = X.astype(dict.fromkeys(X.select_dtypes(exclude="number"), "category"))
    peer = HistGradientBoostingClassifier(categorical_features="from_dtype", random_state=0)
    peer.fit(X, data["y"])
    rows = []
    many = X.sample(100_000, replace=True, random_state=0)
    for label, ours, theirs, repeats in [
        ("One row, as a dict", X.iloc[0].to_dict(), X[:1], 200),
        ("One row, as a DataFrame", X[:1], X[:1], 200),
        ("100,000 rows", many, many, 7),
    ]:
        scoring = _seconds(partial(model.predict, ours), repeats)
        peers = _seconds(partial(peer.predict_proba, theirs), repeats)
        times = [f"{seconds * 1e3:,.2f} ms" for seconds in (scoring, peers)]
        rows.append([label, *times, f"{scoring / peers:.2f}"])
    header = ["", "Scorer", "scikit-learn", "Ratio"]
    print_table(f"{name}: {model.ntree} boosted trees, against {peer.n_iter_}", header, rows)


def _with_many_levels(rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(rows, 3))).add_prefix("x")
    shop = rng.integers(_MANY_LEVELS, size=rows)
    log_odds = rng.normal(size=_MANY_LEVELS)[shop] + table["x0"] + table["x1"] * table["x2"] - 2
    return table.assign(shop=[f"shop {k}" for k in shop], y=rng.logistic(size=rows) < log_odds)


def _query_seconds(dialect: DialectName, model: rf.Scorer, rows: pd.DataFrame) -> float:
    """From a table in memory, at the engine's default settings, with the query's planning."""
    query = model.to_sql(dialect=dialect)
    if dialect == "sqlite":
        with closing(sqlite3.connect(":memory:")) as database:
            rows.to_sql("new_rows", database)
            return _seconds(lambda: database.execute(query).fetchall(), 1)
    with closing(import_module("duckdb").connect()) as connection:
        connection.register("given", rows)
        connection.execute("CREATE TABLE new_rows AS SELECT * FROM given")
        return _seconds(lambda: connection.sql(query).df(), 1)  # execute would use one thread


def in_sql(data_dir: str | None) -> None:
    """What a model costs as a query, beside ``predict`` on the same rows."""
    found = []
    sources = {"Bank": tables.load("Bank", data_dir), "500 levels": _with_many_levels(40_000)}
    for name, data in sources.items():
        model = rf.select(data, "y", estimate=False, random_state=0).fit(data)
        for dialect, count in _ROWS_IN_SQL.items():
            rows = data.sample(count, replace=True, random_state=0)
            querying = _query_seconds(dialect, model, rows)
            scoring = _seconds(partial(model.predict, rows), 1)
            size = f"{len(model.to_sql(dialect=dialect)) / 1e6:.1f}"
            times = f"{querying:.1f}", f"{querying / scoring:.1f}"
            found.append([name, model.ntree, size, dialect, f"{count:,}", *times])
    header = ["", "Trees", "MB of SQL", "Engine", "Rows", "Seconds", "÷ predict"]
    print_table("A model as a query", header, found)


def _write_copies(table: pd.DataFrame, copies: int, path: Path) -> None:
    if path.suffix == ".parquet":
        part = import_module("pyarrow").Table.from_pandas(table, preserve_index=False)
        with import_module("pyarrow.parquet").ParquetWriter(path, part.schema) as writer:
            for _ in range(copies):
                writer.write_table(part)
        return
    header, _, lines = table.to_csv(index=False).partition("\n")
    with path.open("w") as file:
        file.writelines([f"{header}\n", *[lines] * copies])


def in_pieces(data_dir: str | None) -> None:
    """The command ``predict`` on a million rows and on ten million, from a file to a file."""
    bank = tables.load("Bank", data_dir)
    million = bank.sample(1_000_000, replace=True, random_state=0)
    found = []
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "model")
        rf.select(bank, "y", estimate=False, random_state=0).fit(bank).save(model)
        for ending in ("csv", "parquet"):
            source, output = (Path(folder, f"{name}.{ending}") for name in ("rows", "scores"))
            command = sys.executable, "-m", "rfsrc_py", "predict", model, source, "--output", output
            runs = []
            for copies in (1, 10):
                _write_copies(million, copies, source)
                runs.append(measured(*command))
            memory = [f"{1000 * run['gb']:.0f}" for run in runs]
            seconds = [f"{run['wall']:.0f}" for run in runs]
            ratios = [f"{runs[1][key] / runs[0][key]:.2f}" for key in ("gb", "wall")]
            found.append([ending, *memory, ratios[0], *seconds, ratios[1]])
    header = [
        "",
        "MB, 1 million",
        "10 million",
        "Ratio",
        "Seconds, 1 million",
        "10 million",
        "Ratio",
    ]
    print_table("rfsrc-py predict on Bank's rows", header, found)


def exports(data_dir: str | None) -> None:
    """On each table, 1,000 new rows by each engine."""
    from benchmarks import engines  # onnxruntime would take address space from the limited run

    found: dict[str, list[tuple[float, int]]] = defaultdict(list)
    for name in tables.NAMES:
        data = tables.load(name, data_dir).sample(frac=1, random_state=0)
        new = data[:1000].drop(columns="y")
        train = data[1000:21_000]
        model = rf.select(train, "y", estimate=False, random_state=0).fit(train)
        expected = model.predict(new)
        for title, engine in engines.available().items():
            scored = engine(model, new, None)
            error = np.abs(scored["p(1)"].astype(float).to_numpy() - expected.predicted[1]).max()
            differing = (scored["predicted"].astype(int).to_numpy() != expected.class_).sum()
            found[title].append((error, differing))
    rows = [[name, f"{max(each)[0]:.0e}", sum(n for _, n in each)] for name, each in found.items()]
    print_table("Exports", ["", "Largest difference", "Labels that differ"], rows)


def _fit_within_limit(data_dir: str | None) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_LIMIT, _MEMORY_LIMIT))
    bank = rf.load_bank(data_dir)
    model = rf.RFQClassifier(_TREES, random_state=0).fit(bank.drop(columns="y"), bank["y"])
    model.predict(bank.drop(columns="y"))
    print(json.dumps({"batches": model.forest_ is None, "score": model.oob_score_}))


def within_a_limit(data_dir: str | None) -> None:
    given = ["--data-dir", data_dir] if data_dir else []
    run = measured(sys.executable, "-m", "benchmarks.scoring", "--limited", *given)
    row = [f"{run['wall']:.0f} s", f"{run['gb']:.2f} GB", run["batches"], f"{run['score']:.3f}"]
    header = ["Time", "Peak memory", "In batches", "Out-of-bag accuracy"]
    print_table("Fitting and predicting within 2.5 GB of address space", header, [row])


def main() -> None:
    sections = {
        f.__name__: f
        for f in (beside_r, beside_sklearn, in_sql, in_pieces, exports, within_a_limit)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", help="a folder with the UCI files")
    parser.add_argument("--only", nargs="+", choices=sections, default=list(sections))
    parser.add_argument("--limited", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    warnings.simplefilter("ignore", rf.RfsrcWarning)
    for section in (
        [_fit_within_limit] if options.limited else map(sections.__getitem__, options.only)
    ):
        section(options.data_dir)


if __name__ == "__main__":
    main()
