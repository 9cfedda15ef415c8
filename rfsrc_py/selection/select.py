"""``select``: from a table to the features worth keeping."""

import platform
from collections.abc import Hashable
from contextlib import closing
from dataclasses import replace
from typing import Literal

from rfsrc_py import __version__
from rfsrc_py.core.arguments import checked_bool, checked_keywords, one_of
from rfsrc_py.core.choices import LossName, Method, NaAction, RuleName, SelectionFamily, SplitRule
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.machine import thread_count
from rfsrc_py.core.seeds import RandomState
from rfsrc_py.core.storage import Document, PathLike
from rfsrc_py.running.backends import Backend
from rfsrc_py.running.checkpoint import Checkpoint
from rfsrc_py.running.runner import Runner
from rfsrc_py.running.tasks import task
from rfsrc_py.selection.arguments.inputs import read_inputs
from rfsrc_py.selection.arguments.naming import ColumnGroups
from rfsrc_py.selection.arguments.remembered import Remembered
from rfsrc_py.selection.arguments.settings import SMALL_ROWS, checked_settings
from rfsrc_py.selection.assembly import assemble
from rfsrc_py.selection.checks.cautions import cautions
from rfsrc_py.selection.checks.drift import drift_notes
from rfsrc_py.selection.choice.choosing import choose, ranking_table
from rfsrc_py.selection.choice.corrections import notes_on_faults
from rfsrc_py.selection.choice.growth import plan_batches
from rfsrc_py.selection.choice.study import Decision, Ranking, Rule, Study
from rfsrc_py.selection.choice.tree_tasks import engine_versions, require_room_for_a_batch
from rfsrc_py.selection.estimate import estimate_performance
from rfsrc_py.selection.output.document import settings_to_json
from rfsrc_py.selection.performance import Performance
from rfsrc_py.selection.result import Selection
from rfsrc_py.selection.rules import all_rules
from rfsrc_py.table.frames import (
    NameOrValues,
    Names,
    TableLike,
    as_frame,
    split_survival,
    warn_if_misaligned,
)

_FORMAT_OF_THE_RULES = 5  # the saved format in which the two main rules last changed
_FORMAT_OF_CURES = 5  # the saved format since which a ranking forest avoids R's faults
_FORMAT_OF_COUNTS = 4  # the saved format since which a table of counts is expanded


@checked_keywords
def select(
    data: TableLike,
    target: NameOrValues,
    *,
    rule: RuleName = "validated",
    family: SelectionFamily | None = None,
    positive: Hashable | None = None,
    loss: LossName | None = None,
    event: NameOrValues = None,
    groups: NameOrValues = None,
    sample_weight: NameOrValues = None,
    time: NameOrValues = None,
    keep: Names = None,
    column_groups: ColumnGroups = None,
    increasing: Names = None,
    decreasing: Names = None,
    min_features: int | None = None,
    max_features: int | None = None,
    tolerance: float = 0.01,
    fdr: float = 0.05,
    random_state: RandomState = None,
    repeats: int = 1,
    estimate: bool | None = None,
    method: Method | None = None,
    ntree: int | Literal["auto"] | None = None,
    ranking_rows: int | None = None,
    mtry: float | None = None,
    nodesize: int | None = None,
    nodedepth: int | None = None,
    splitrule: SplitRule | None = None,
    nsplit: int = 10,
    na_action: NaAction = "na.separate",
    n_jobs: int | None = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> Selection:
    """Select the features worth keeping, and rank them all by minimal depth.

    Parameters
    ----------
    data : DataFrame, array or polars frame
        Text and categorical columns need no encoding.
    target : column name or array-like
        Classes, a quantity, or with ``event`` a survival time; or scikit-survival's array of
        events and times. Values given apart, here and below, are matched to the rows by position,
        with a warning if they have another index than the table.
    family : {'class', 'regr', 'surv'}, optional
        The kind of target; 'classification', 'regression' and 'survival' also do. By
        default labels, any two numbers, up to 20 whole numbers and a label encoder's codes
        are classes.
    positive : optional
        The class to flag, which PR-AUC, the threshold and the reasons are about. Of two classes it
        is by default the one with fewer rows, whatever their weights; on a tie, the lighter or else
        the last. Of more, the others become one class, ``not CLASS``. For survival it is the value
        of ``event`` that is of interest. Any other then counts as censored, so the risk is a
        cause-specific hazard, and one less the survival overstates how many will have the event.
    loss : {'squared', 'poisson', 'tweedie'}, optional
        What the model of a quantity minimises; giving it makes the target one. By default counts
        get 'poisson', amounts with zeros or a long tail 'tweedie', and the rest 'squared'.
    event : column name or array-like, optional
        0 or False where the time is censored, and 1 or True where the event happened.
    na_action : {'na.separate', 'na.impute', 'na.omit'}, default 'na.separate'
        Missing predictors are a value of their own, are imputed, or lose their
        rows. A row without a target is always left out, with a warning.

    The rows
    --------
    groups : column name or array-like, optional
        Whose row this is, if a customer or a patient has several. A row is never scored by trees
        that have seen its group.
    sample_weight : column name or array-like, optional
        How many cases each row stands for. Only the ratios matter. Scores, probabilities and
        shares are then those of the cases, and not of the rows.
    time : column name or array-like, optional
        When each row happened, as dates or numbers. The scores then come from several periods,
        each predicted from earlier rows alone. That column is no feature unless it is in ``keep``.

    The selection
    -------------
    rule : str, default 'validated'
        'validated' finds a small set that predicts about as well as all the features.
        'calibrated' keeps each feature that a test finds related to the target; it can miss weak
        ones. 'standard', 'adjusted', 'legacy' and 'published' are fixed thresholds on depth.
    tolerance : float, default 0.01
        What 'validated' may give up for a smaller set: 3.5 times this share of the model's gain in
        log-likelihood. The default's 3.5% is about 0.004 of a ROC-AUC near 0.8. The limit holds
        with a margin of two standard errors, so the usual loss is smaller.
    fdr : float, default 0.05
        The false discovery rate of 'calibrated'.
    keep : column name or list of them, optional
        Features that must stay. Under 'validated' the rest are judged beside them.
    column_groups : list of lists of column names, or a dict of them, optional
        Features that are kept or dropped as one, such as the dummies of one question. A group in
        a dict is printed once, by its name.
    increasing, decreasing : column name or list of them, optional
        Numbers, dates or ordered categories with which the model's prediction may only rise, or
        only fall: the positive class's probability, the quantity or the hazard. That holds for
        every row, missing values aside. It shapes the model and its score, not the selection.
    min_features, max_features : int, optional
        Bounds on the number of features selected, those of ``keep`` included.
    repeats : int, default 1
        Independent runs to combine, which gives each feature's selection ``frequency``. The rule
        is applied once more to their mean depths, among the features that some run kept.
    estimate : bool, optional
        Whether to estimate what :meth:`Selection.fit` scores on new rows, which takes longer than
        the selection and does not change it. By default 'validated' and 'calibrated' do, and so
        does any rule that is given ``time``.

    The ranking forest
    ------------------
    method : {'rfq', 'brf', 'standard'}, optional
        How the ranking forest samples rows. 'rfq' and 'standard' grow the same trees.
        For two classes the default is 'brf' with ``ranking_rows``, and 'rfq' without.
        Other targets take only 'standard'.
    ntree : int or 'auto', optional
        Trees in the ranking forest. 'auto' grows from 96 to 5,000, and stops once each feature
        within three standard errors of the threshold has an error of at most 0.1 of a level.
        Left out, 'validated' and 'calibrated' grow 48 with ``ranking_rows=1000``, and
        the fixed thresholds 500.
    ranking_rows : int, optional
        Grow the ranking forest on a balanced sample of this many rows, not on them all.
    mtry : number, optional
        How many of the p predictors the ranking forest tries at each split; below 1, that share
        of them. By default p/3.
    nodesize : int, optional
        The size that its leaves have at least, on average: by default 1 for classes, 5 for a
        quantity and 15 for survival.
    nodedepth : int, optional
        The greatest depth of its trees; by default none.
    splitrule : str, optional
        How it judges a split. The first is the default. Classes: 'gini', 'auc', 'entropy'.
        A quantity: 'mse'. Survival: 'logrank', 'logrankscore'.
    nsplit : int, default 10
        How many split points it draws for each predictor that is tried; 0 tries all.

    Running
    -------
    random_state : int or NumPy generator, optional
        With the data and the settings, all that the result depends on. By default a seed is drawn,
        and recorded in the result.
    n_jobs : int, optional
        Threads for R. The default is every core.
    checkpoint : path, optional
        A file that records finished work, so that the same call can resume.
    progress : bool, optional
        By default there is a bar in a terminal or a notebook.

    Returns
    -------
    Selection

    Notes
    -----
    Groups and weights may not be missing, and there must be six groups or more. Rows whose weight
    is zero are left out, with a note. The ranking forest takes no weights, so its rows are repeated
    or skipped in proportion to theirs.

    A weighted row is one row of evidence, except in a table of counts. There no two rows are alike,
    but most rows of the rarest outcome share their features with another row. Such a table is
    written out into its cases, up to 300,000 of them. If its weights are not in the ratios of whole
    numbers, rows with the same features stay on one side of every split instead.

    Under 'validated', ``max_features`` takes the first features of one order, which starts with
    ``keep``, and ``min_features`` stops the elimination early. Under any other rule, features are
    added or removed in order of depth. A group of columns is never split. One that does not fit
    ``max_features`` is passed over, and one can leave the size short of ``min_features``.

    Under 'na.impute', the subsamples of the two main rules are filled with random known values, as
    R does at a tree's root. A class of under 10 rows that is at most a tenth of the second largest
    is left out of them, and named in a note.

    Examples
    --------
    >>> import rfsrc_py as rf
    >>> data, informative = rf.make_two_class_sim(2000, linear_vars=2, noise_vars=4,
    ...                                           random_state=0)
    >>> result = rf.select(data, "Class", estimate=False, random_state=0)
    >>> {"TwoFactor1", "TwoFactor2"} <= set(result.selected)
    True
    """
    given = dict(locals())
    journal = None if checkpoint is None else Checkpoint(checkpoint)
    begun = journal.header if journal else {}
    rules = all_rules()
    rule_type = rules[one_of("rule", rule, rules)]
    thread_count(n_jobs)  # refuses a bad value before any work
    frame = as_frame(data)
    target, event = split_survival(target, event)
    roles = event, groups, sample_weight, keep, time, column_groups
    inputs = read_inputs(
        frame,
        target,
        na_action,
        family,
        *roles,
        positive=positive,
        loss=loss,
        directions={"increasing": increasing, "decreasing": decreasing},
        expands_counts=not begun or begun["format_version"] >= _FORMAT_OF_COUNTS,
    )
    per_row = {"event": event, "groups": groups, "sample_weight": sample_weight, "time": time}
    notes = warn_if_misaligned(data, {"target": target} | per_row)
    asked = {} if estimate is None else {"estimate": checked_bool("estimate", estimate)}
    wants_estimate = asked.get("estimate", rule_type.draws_rows or time is not None)
    if random_state is None and begun:
        given["random_state"] = begun["settings"]["random_state"]
    if ntree is None and begun.get("format_version") == 1:  # its ranking forest had every row
        ntree = begun["settings"]["ntree"]
    is_small = ntree is None and ranking_rows is None and rule_type.draws_rows
    given["ntree"] = rule_type.default_ntree if ntree is None else ntree
    given["ranking_rows"] = SMALL_ROWS if is_small else ranking_rows
    settings = checked_settings(given, inputs.training.schema, inputs.must_stay)
    try:
        table = ranking_table(inputs, settings)
    except InputError:
        if not is_small:
            raise
        settings = replace(settings, ranking_rows=None)  # a sample had too few known values
        table = ranking_table(inputs, settings)
    with closing(Backend(table, n_jobs)) as backend:
        study = Study(inputs, table, settings, Runner(backend, progress))
        result = _run(rule_type(study), journal, wants_estimate)
    remembered = Remembered.of(frame[result.selected], per_row, inputs.group_names)
    notes += result.notes
    return replace(result, settings=result.settings | asked, notes=notes, _remembered=remembered)


def _performance(
    rule: Rule, decision: Decision, wants_estimate: bool, notes: list[str]
) -> Performance:
    if wants_estimate and decision.keep.any():
        try:
            return estimate_performance(rule, decision)
        except InputError as error:
            notes.append(f"There is no estimate for new rows. {error}")
    return rule.assess(decision)


def _notes_on_an_older_checkpoint(rule: Rule, header: Document, wants_estimate: bool) -> list[str]:
    origin = f"The checkpoint is from rfsrc_py {header['written_by']}."
    if rule.study.cures and header["format_version"] < _FORMAT_OF_CURES:
        return [f"{origin} Its trees have R's wrong splits, so they are all grown again."]
    if (rule.draws_rows or wants_estimate) and header["format_version"] < _FORMAT_OF_THE_RULES:
        return [
            f"{origin} Its ranking forest is reused. The trees that test and score features are "
            "grown again, and the result may differ from that version's."
        ]
    return []


def _run(rule: Rule, journal: Checkpoint | None, wants_estimate: bool) -> Selection:
    """Check the table for traps, select, estimate the score, and put the result together."""
    study = rule.study
    inputs = study.inputs
    runner = study.runner
    plan = plan_batches(study)
    if not runner.backend.is_remote:
        require_room_for_a_batch(study.table)
    [versions] = runner.run([task(engine_versions, 0)])
    if journal:
        engine = {"randomForestSRC": versions["randomForestSRC"]}
        journal.begin(inputs.fingerprint(), settings_to_json(study.arguments, True) | engine)
        runner.checkpoint = journal
    notes = [*cautions(inputs, rule.draws_rows), *inputs.training.notes]
    notes += notes_on_faults(study.table, study.settings)
    notes += _notes_on_an_older_checkpoint(rule, journal.header, wants_estimate) if journal else []
    choice = choose(rule, plan)
    choice = choice._replace(decision=rule.described(choice.decision, Ranking(choice.runs)))
    notes += drift_notes(inputs, choice.decision.keep)
    performance = _performance(rule, choice.decision, wants_estimate, notes)
    versions = {"rfsrc_py": __version__, "Python": platform.python_version()} | versions
    return assemble(study, choice, performance, notes, versions)
