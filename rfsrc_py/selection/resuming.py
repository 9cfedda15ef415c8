"""How a selection begins a checkpoint, or takes up one that an earlier run or version left."""

from dataclasses import replace

from rfsrc_py.core.storage import Document
from rfsrc_py.running.checkpoint import Checkpoint
from rfsrc_py.running.runner import Runner
from rfsrc_py.running.tasks import task
from rfsrc_py.sampling.dataset import Dataset
from rfsrc_py.selection.options import SelectOptions
from rfsrc_py.selection.output.document import settings_to_json
from rfsrc_py.selection.tree_tasks import engine_versions

_FORMAT_OF_THE_RULES = 5  # the saved format in which the two main rules last changed
_FORMAT_OF_CURES = 5  # the saved format since which a ranking forest avoids R's faults
_FORMAT_OF_COUNTS = 4  # the saved format since which a table of counts is expanded


def as_begun(options: SelectOptions, header: Document) -> SelectOptions:
    """With what the run that began a checkpoint chose, where this one leaves it open."""
    if options.random_state is None and header:
        options = replace(options, random_state=header["settings"]["random_state"])
    if options.ntree is None and header.get("format_version") == 1:  # its forest had every row
        options = replace(options, ntree=header["settings"]["ntree"])
    return options


def expands_counts(header: Document) -> bool:
    return not header or header["format_version"] >= _FORMAT_OF_COUNTS


def begin(
    runner: Runner, journal: Checkpoint | None, dataset: Dataset, options: SelectOptions
) -> dict[str, str]:
    """Give the runner its checkpoint, if any. Returns the versions of R and randomForestSRC."""
    [versions] = runner.run([task(engine_versions, 0)])
    if journal:
        engine = {"randomForestSRC": versions["randomForestSRC"]}
        settings = replace(options, estimate=None).as_settings()  # which changes no tree
        journal.begin(dataset.fingerprint(), settings_to_json(settings, True) | engine)
        runner.checkpoint = journal
    return versions


def notes_on_an_older_checkpoint(header: Document, is_cured: bool, draws_rows: bool) -> list[str]:
    origin = f"The checkpoint is from rfsrc_py {header['written_by']}."
    if is_cured and header["format_version"] < _FORMAT_OF_CURES:
        return [f"{origin} Its trees have R's wrong splits, so they are all grown again."]
    if draws_rows and header["format_version"] < _FORMAT_OF_THE_RULES:
        return [
            f"{origin} Its ranking forest is reused. The trees that test and score features are "
            "grown again, and the result may differ from that version's."
        ]
    return []
