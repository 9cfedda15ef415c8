"""The commands and their options. An option left out takes the Python default."""

import argparse
import re
from collections.abc import Collection
from typing import Any

from rfsrc_py import __version__
from rfsrc_py.core.choices import DIALECT_NAMES, MODEL_KINDS, TREE_SHAPE
from rfsrc_py.selection.options import OPTIONS, ROLES, SECTIONS, Option, as_number

Parser = argparse.ArgumentParser
# The reader applies two before select sees the table, so that the cells that they name cannot fail.
OF_SELECT = [name for name in OPTIONS if name not in ("drop", "na_values")]
# Those that verify takes too.
OF_THE_RANKING = (
    "family",
    "positive",
    "na_action",
    "special",
    *ROLES,
    "method",
    "ranking_rows",
    *TREE_SHAPE,
)
PAPER_DATA = ("adult", "bank", "coupon", "simulation")


def _numbers(text: str) -> list[float]:
    try:
        return [as_number(part.strip()) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not numbers with commas between") from None


def _add_reading(parser: Parser, required: bool = True) -> None:
    parser.add_argument(
        "file",
        nargs=None if required else "?",
        help="text, Excel, Parquet, Feather, ARFF, JSON, .rds, Stata, SAS or SPSS; a folder of "
        "Parquet or Delta Lake; or - for standard input",
    )
    parser.add_argument("--target", required=required, metavar="COL", help="the column to predict")
    _add_reading_options(parser)


def _add_reading_options(parser: Parser) -> None:
    add = parser.add_argument_group("reading the file").add_argument
    many = {
        "--drop": _help(OPTIONS["drop"]),
        "--categorical": "columns to keep as labels",
        "--numeric": "columns to read as numbers, though they look like codes",
    }
    for option, text in many.items():
        add(option, action="append", metavar="COL,...", help=text)
    add("--na-values", action="append", metavar="TEXT,...", help="more spellings of missing")
    add("--names", metavar="COL,...", help="the column names of a file with no header")
    add("--header-row", type=int, metavar="N", help="the header's line, counted from 1")
    add("--sheet", help="an Excel sheet's name, or its number from 1")
    add("--sep", help="the field separator")
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", help="such as cp1252")
    add("--date-order", metavar="ORDER", help="dmy or mdy")


def _add_options(parser: Parser, names: Collection[str]) -> None:
    """These of ``select``'s options, each with the first sentence of its help."""
    groups = {section: parser.add_argument_group(section.lower()) for section in SECTIONS}
    for name in names:
        option = OPTIONS[name]
        how: dict[str, Any] = {"type": option.value.parse, "metavar": option.value.metavar}
        if option.value.type == "bool":
            how = {"action": argparse.BooleanOptionalAction}
        elif option.value.is_a_list:
            how["action"] = "append"
        groups[option.section].add_argument(_flag(name), dest=name, help=_help(option), **how)


def _help(option: Option) -> str:
    sentence = " ".join(option.help.split()).partition(". ")[0].removesuffix(".")
    text = re.sub(r"``(\w+)``", lambda named: _flag(named[1]), sentence).replace("%", "%%")
    text += "" if option.default is None else f" ({option.default})"
    return text[0].lower() + text[1:]


def _flag(name: str) -> str:
    return "--weights" if name == "sample_weight" else f"--{name.replace('_', '-')}"


def _add_running(parser: Parser) -> None:
    add = parser.add_argument_group("running").add_argument
    add("--random-state", type=int, default=0, metavar="N", help="the seed (0)")
    add("--n-jobs", type=int, metavar="N", help="threads (all cores)")


def _add_cluster(parser: Parser) -> None:
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="grow the trees on this Dask cluster"
    )


def _add_select(parser: Parser) -> None:
    _add_reading(parser)
    _add_options(parser, OF_SELECT)
    parser.add_argument(
        "--resamples", type=int, metavar="N", help="add frequencies from N halves of the rows"
    )
    _add_cluster(parser)
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the result as one JSON object")
    add("--report", metavar="FILE.html", help="a self-contained report")
    add("--plot", metavar="FILE", help="the decision as a figure: .png, .svg or .pdf")
    add("--output", metavar="FILE", help="the ranking as .csv, .tsv, .json, .xlsx or .parquet")
    add("--write-selected", metavar="FILE", help="the selected columns and the target")
    add = parser.add_argument_group("the model").add_argument
    add("--model", metavar="FILE", help="a model of the selected features, for predict")
    add("--model-kind", choices=MODEL_KINDS, help="boosted trees (default), or a forest")
    add("--model-trees", type=int, metavar="N", help="a forest of this many trees (500)")
    add("--flag", type=float, metavar="SHARE", help="flag this share of the rows, such as 0.05")
    add("--recall", type=float, metavar="SHARE", help="or find this share of the positive class")
    add(
        "--costs", type=_numbers, metavar="A,B", help="or weigh a false alarm, A, against a miss, B"
    )


def _add_predict(parser: Parser) -> None:
    add = parser.add_argument
    add("model", metavar="FILE", help="what select --model, or Scorer.save, wrote")
    add("file", metavar="TABLE", help="the new rows, in any format that select reads")
    add(
        "--carry", action="append", metavar="COL,...", help="columns to copy, such as an identifier"
    )
    add("--reasons", type=int, metavar="N", help="add up to N reasons for each row's result")
    add("--times", type=_numbers, metavar="T,...", help="the probability of surviving to each")
    add("--output", metavar="FILE", help=".csv, .tsv, .json, .xlsx or .parquet (standard output)")
    add("--n-jobs", type=int, metavar="N", help="threads (all cores)")
    _add_reading_options(parser)


def _add_evaluate(parser: Parser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help="what select --model, or Scorer.save, wrote")
    add("file", metavar="TABLE", help="the new rows, with their outcomes if those are known")
    add("--by", action="append", metavar="COL,...", help="also measure each level of these columns")
    add("--time", metavar="COL", help="also measure each period of this column")
    add("--baseline", metavar="COL", help="compare with the score or grade that is now in use")
    add("--json", action="store_true", help="print the result as one JSON object")
    add("--report", metavar="FILE.html", help="a self-contained report")
    add("--n-jobs", type=int, metavar="N", help="threads (all cores)")
    add = parser.add_argument_group("the target and the rows (as in training)").add_argument
    add("--target", metavar="COL", help="the outcome, or the survival time")
    add("--event", metavar="COL", help="for survival: 0 if censored, 1 if not")
    add("--groups", metavar="COL", help="whose row it is, if each customer or patient has several")
    add("--weights", metavar="COL", help="how many cases each row stands for")
    _add_reading_options(parser)


def _add_export(parser: Parser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help="what select --model, or Scorer.save, wrote")
    add("file", metavar="FILE", help="a name that ends in .sql or .onnx")
    add(
        "--table",
        nargs="+",
        metavar="NAME",
        help="for SQL: the source, after any schema (new_rows)",
    )
    add("--carry", action="append", metavar="COL,...", help="for SQL: columns to copy")
    add("--dialect", choices=DIALECT_NAMES, help="for SQL: the engine (the first two alike)")
    add("--times", type=_numbers, metavar="T,...", help="the probability of surviving to each")


def build_parser() -> Parser:
    parser = Parser(
        prog="rfsrc-py",
        description="Feature selection for imbalanced tables, with R's randomForestSRC.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"rfsrc-py {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str) -> Parser:
        return commands.add_parser(name, help=text, description=text, allow_abbrev=False)

    _add_select(command("select", "Select the features that predict a target."))

    _add_predict(command("predict", "Score new rows with a saved model. It needs no R."))
    _add_evaluate(command("evaluate", "Check a saved model on new rows. It needs no R."))
    _add_export(command("export", "Write a saved model as SQL or ONNX. It needs no R."))

    _add_running(command("demo", "Select on a simulated churn table, and compare the six rules."))

    diagnose = command("diagnose", "Measure a table's imbalance and type its minority rows.")
    _add_reading(diagnose)
    diagnose.add_argument("--json", action="store_true", help="print one JSON object")
    diagnose.add_argument("--plot", metavar="FILE", help="a map of rows, as .png, .svg or .pdf")
    diagnose.add_argument("--embedding", choices=("mds", "tsne"), help="for --plot (mds)")
    diagnose.add_argument("--random-state", type=int, default=0, metavar="N", help="the seed (0)")

    verify = command("verify", "Compare our numbers with plain R's, on a file or a simulation.")
    _add_reading(verify, required=False)
    verify.add_argument(
        "--ntree", type=int, help="trees on every row: 500 for a fixed threshold (48 on a sample)"
    )
    verify.add_argument("--export", metavar="FOLDER", help="a folder in which R alone repeats this")
    _add_options(verify, OF_THE_RANKING)
    _add_running(verify)

    reproduce = command("reproduce", "Reproduce the tables and figures of Demaria (2025).")
    reproduce.add_argument(
        "--out", default="reproduction", metavar="FOLDER", help="for the results (reproduction)"
    )
    reproduce.add_argument(
        "--data-dir", metavar="FOLDER", help="the UCI files, instead of a download"
    )
    reproduce.add_argument("--ntree", type=int, help="trees in each forest (500)")
    reproduce.add_argument("--runs", type=int, help="forests for each table and method (3)")
    reproduce.add_argument("--full", action="store_true", help="the paper's 5,000 trees × 100 runs")
    reproduce.add_argument(
        "--only", nargs="+", choices=PAPER_DATA, default=PAPER_DATA, help="these data alone"
    )
    _add_running(reproduce)
    _add_cluster(reproduce)

    doctor = command("doctor", "Check that R and randomForestSRC work.")
    doctor.add_argument(
        "--install", action="store_true", help="install randomForestSRC if it is missing or too old"
    )
    return parser
