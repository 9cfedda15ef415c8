"""The options of a selection, each declared once with its default, its check and its help.

``select``, the selector and the command line all read this, so it imports nothing heavy. The first
sentence of an option's help is what the command shows.
"""

import inspect
import textwrap
from argparse import ArgumentTypeError
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from datetime import date
from functools import partial, wraps
from numbers import Number
from typing import (
    TYPE_CHECKING,
    Any,
    Literal,
    NamedTuple,
    ParamSpec,
    Protocol,
    Self,
    TypeAlias,
    TypeVar,
    cast,
)

from rfsrc_py.core.arguments import (
    Documented,
    checked_bool,
    checked_int,
    checked_keywords,
    checked_number,
    one_of,
)
from rfsrc_py.core.choices import (
    DEFAULT_NSPLIT,
    LOSSES,
    METHODS,
    NA_ACTIONS,
    LossName,
    Method,
    NaAction,
    SelectionFamily,
    SplitRule,
)
from rfsrc_py.core.errors import InputError
from rfsrc_py.core.machine import thread_count
from rfsrc_py.core.storage import PathLike

if TYPE_CHECKING:
    from rfsrc_py.core.seeds import RandomState
    from rfsrc_py.table.frames import NameOrValues, Names, TableLike
else:  # their modules import NumPy and pandas
    RandomState = NameOrValues = Names = TableLike = Any

RuleName = Literal["validated", "calibrated", "standard", "adjusted", "legacy", "published"]
ColumnGroups: TypeAlias = Iterable[Iterable[Hashable]] | Mapping[str, Iterable[Hashable]] | None
_Keywords = ParamSpec("_Keywords")
_Result = TypeVar("_Result", covariant=True)

ROLES = "event", "groups", "sample_weight", "time"  # they take a column out of the features
SECTIONS = "The target", "The rows", "The selection", "The ranking forest", "Running"
# The order in which a result lists its settings. Any other option follows.
_SETTINGS = """method rule ntree repeats mtry nodesize nodedepth splitrule nsplit na_action
tolerance fdr random_state ranking_rows min_features max_features event groups sample_weight time
column_groups keep family positive loss increasing decreasing estimate""".split()


class _Value(NamedTuple):
    """What an option takes. What depends on the table is checked once that has been read."""

    type: str  # as a docstring gives it
    metavar: str | None = None  # as the command line does
    check: Callable[[str, Any], Any] = lambda name, value: value
    parse: Callable[[str], Any] = str
    is_a_list: bool = False


class Option(NamedTuple):
    section: str
    value: _Value
    help: str
    default: object = None
    rule: str | None = None  # the only one under which it has an effect
    is_setting: bool = True  # the result depends on it


def _option(*declared: Any, **more: Any) -> Any:
    option = Option(*declared, **more)
    return field(default=option.default, metadata={Option: option})


def _whole(least: int = 1) -> _Value:
    return _Value("int", "N", partial(checked_int, low=least), int)


def _between(low: float, high: float) -> _Value:
    return _Value("float", "X", partial(checked_number, low=low, high=high), float)


def _one_of(choices: tuple[str, ...]) -> _Value:
    listed = ", ".join(map(repr, choices))
    return _Value(f"{{{listed}}}", "|".join(choices), partial(one_of, choices=choices))


def as_number(text: str) -> float:
    return int(text) if text.isdigit() else float(text)


def _trees(text: str) -> int | str:
    return int(text) if text.isdigit() else text


def _checked_ntree(name: str, ntree: int | str) -> int | str:
    if isinstance(ntree, str) and ntree != "auto":
        raise InputError(f"{name} must be a number or 'auto', not {ntree!r}.")
    return ntree if isinstance(ntree, str) else checked_int(name, ntree)


def _checked_n_jobs(name: str, n_jobs: int) -> int:
    thread_count(n_jobs)
    return n_jobs


def _as_lists(name: str, names: object) -> object:
    """Names are read more than once, which an iterator cannot be."""
    if isinstance(names, Mapping):
        return {key: _as_lists(name, each) for key, each in names.items()}
    return [_as_lists(name, each) for each in names] if isinstance(names, Iterator) else names


def _checked_values(name: str, given: object) -> list[Any]:
    """One value, or several."""
    is_one = isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable)
    values = [given] if is_one else list(cast(Iterable[object], given))
    for value in values:
        if not isinstance(value, str | Number | date):
            raise InputError(f"{name} takes numbers, texts or dates, and not {value!r}.")
    return values


def _checked_codes(name: str, given: object) -> dict[Hashable, list[Any]]:
    if not isinstance(given, Mapping):
        raise InputError(f"{name} takes the codes of each column, such as {{'months': [-7, -8]}}.")
    return {column: _checked_values(name, codes) for column, codes in given.items()}


def _column_and_codes(text: str) -> tuple[str, list[str]]:
    column, _, codes = text.rpartition("=")
    if not column or not codes:
        raise ArgumentTypeError(f"{text!r} is not a column and its codes, such as months=-7,-8")
    return column, codes.split(",")


_PER_ROW = _Value("column name or array-like", "COL")
_COLUMNS = _Value("column name or list of them", "COL,...", _as_lists, is_a_list=True)
_target, _rows, _selection, _forest, _running = (partial(_option, name) for name in SECTIONS)


@dataclass(eq=False, repr=False)
class SelectorOptions:
    """The options that the selector has too."""

    rule: RuleName = _selection(
        _Value("str"),
        """One of 'validated', 'calibrated', 'standard', 'adjusted', 'legacy' and 'published'. The
        first finds a small set that predicts about as well as all the features. The second keeps
        each feature that a test finds related to the target; it can miss weak ones. The rest are
        fixed thresholds on depth.""",
        default="validated",
    )
    _: KW_ONLY
    family: SelectionFamily | None = _target(
        _Value("{'class', 'regr', 'surv'}"),
        """The kind of target: 'class', 'regr' or 'surv', by default as its values suggest.
        'classification', 'regression' and 'survival' also do. Labels, any two numbers, up to 20
        whole numbers and a label encoder's codes are taken as classes.""",
    )
    positive: Hashable | None = _target(
        _Value("label", "VALUE"),
        """The class to flag, by default the rarer of two; or the cause of survival's event. PR-AUC,
        the threshold and the reasons are about that class. The rarer is the one with fewer rows,
        whatever their weights; on a tie, the lighter or else the last. Of more than two, the others
        become one class, ``not CLASS``. For survival, any other value of ``event`` counts as
        censored, so the risk is a cause-specific hazard, and one less the survival overstates how
        many will have the event.""",
    )
    na_action: NaAction = _target(
        _one_of(NA_ACTIONS),
        """Missing predictors lose their rows, are imputed, or are a value of their own. A row
        without a target is always left out, with a warning.""",
        default="na.separate",
    )
    na_values: Sequence[Hashable] | str | float | None = _target(
        _Value("value or list of them", check=_checked_values),
        """Values that mean missing in any feature or in the target, such as 999 or 'refused'. The
        model saves them, and so reads new rows in the same way. Those that :func:`read_table` was
        given need no repeating, unless pandas has since dropped the table's ``attrs``, as
        ``merge`` does.""",
    )
    special: Mapping[Any, Any] | None = _target(
        _Value("dict", "COL=CODE,...", _checked_codes, _column_and_codes, is_a_list=True),
        """Codes among a feature's numbers or dates that each get a risk of their own, such as -7
        for 'never late'. They stand outside its order and any direction:
        ``{"months": [-7, -8]}``. A code with too few rows to learn from counts as missing in the
        model.""",
    )
    groups: NameOrValues = _rows(
        _PER_ROW,
        """Whose row this is, if a customer or a patient has several. A row is never scored by trees
        that have seen its group.""",
    )
    time: NameOrValues = _rows(
        _PER_ROW,
        """When each row happened, as dates or numbers, so that the scores are for later rows. They
        then come from several periods, each predicted from earlier rows alone. That column is no
        feature unless it is in ``keep``.""",
    )
    drop: Names = _selection(_COLUMNS, "Columns to leave out, such as identifiers.")
    tolerance: float = _selection(
        _between(0, 1),
        """Higher for a smaller set, and lower for a safer one. The rule may give up 3.5 times
        this share of the model's gain in log-likelihood. The default's 3.5% is about 0.004 of a
        ROC-AUC near 0.8. The limit holds with a margin of two standard errors, so the usual loss is
        smaller.""",
        default=0.01,
        rule="validated",
    )
    fdr: float = _selection(
        _between(1e-12, 0.5),
        "The false discovery rate of 'calibrated'.",
        default=0.05,
        rule="calibrated",
    )
    keep: Names = _selection(
        _COLUMNS, "Features that must stay. Under 'validated' the rest are judged beside them."
    )
    column_groups: ColumnGroups = _selection(
        _COLUMNS._replace(type="list of lists of column names, or a dict of them"),
        """Features to keep or drop as one, in a list for each group, such as the dummies of a
        question. A group in a dict is printed once, by its name.""",
    )
    min_features: int | None = _selection(
        _whole(0), "Select at least this many features, those of ``keep`` included."
    )
    max_features: int | None = _selection(
        _whole(), "Select at most this many features, those of ``keep`` included."
    )
    repeats: int = _selection(
        _whole(),
        """Independent runs to combine, which gives each feature's selection frequency. The rule is
        applied once more to their mean depths, among the features that some run kept.""",
        default=1,
    )
    method: Method | None = _forest(
        _one_of(METHODS),
        """How the forest samples rows: for two classes, by default 'brf' with ``ranking_rows`` and
        'rfq' without. 'rfq' and 'standard' grow the same trees. Other targets take only
        'standard'.""",
    )
    ntree: int | Literal["auto"] | None = _forest(
        _Value("int or 'auto'", "N", _checked_ntree, _trees),
        """The forest's trees, or 'auto'; by default 48, or 500 under a fixed threshold. 'auto'
        grows from 96 to 5,000, and stops once each feature within three standard errors of the
        threshold has an error of at most 0.1 of a level.""",
    )
    ranking_rows: int | None = _forest(
        _whole(10),
        """Grow the forest on a balanced sample of this many rows: by default 1,000 under
        'validated' and 'calibrated', unless ``ntree`` is given. Otherwise it has every row.""",
    )
    mtry: float | None = _forest(
        _Value("number", "N", parse=as_number),
        """How many of the p predictors are tried at each split, by default p/3; below 1, that share
        of them.""",
    )
    nodesize: int | None = _forest(
        _whole(),
        """The size that leaves have at least, on average: by default 1 for classes, 5 for a
        quantity and 15 for survival.""",
    )
    nodedepth: int | None = _forest(_whole(), "The greatest depth of a tree; by default none.")
    splitrule: SplitRule | None = _forest(
        _Value("str"),
        """How a split is judged, by default the first for the target: 'gini', 'auc' or 'entropy'
        for classes, 'mse' for a quantity, and 'logrank' or 'logrankscore' for survival.""",
    )
    nsplit: int = _forest(
        _whole(0),
        "How many split points are drawn for each predictor that is tried; 0 tries all.",
        default=DEFAULT_NSPLIT,
    )
    random_state: RandomState = _running(
        _Value("int or NumPy generator", "N", parse=int),
        """The seed, which with the data and the settings is all that the result depends on. By
        default one is drawn, and recorded in the result.""",
    )
    n_jobs: int | None = _running(
        _Value("int", "N", _checked_n_jobs, int),
        "Threads for R, by default one for every core.",
        is_setting=False,
    )
    progress: bool | None = _running(
        _Value("bool"),
        "Show a bar, as is done by default in a terminal or a notebook.",
        is_setting=False,
    )


@dataclass(eq=False, kw_only=True)
class SelectOptions(SelectorOptions):
    """The selector does without these. Two are values for each row, which go to its ``fit``. Four
    are about a model, which in a pipeline is the next step. A checkpoint belongs to one table, and
    the selector's clones would share it."""

    loss: LossName | None = _target(
        _one_of(LOSSES),
        """What the model of a quantity minimises; giving it makes the target one. By default counts
        get 'poisson', amounts with zeros or a long tail 'tweedie', and the rest 'squared'.""",
    )
    event: NameOrValues = _target(
        _PER_ROW,
        """For survival: 0 or False where the target's time is censored, and 1 or True where the
        event happened.""",
    )
    sample_weight: NameOrValues = _rows(
        _PER_ROW,
        """How many cases each row stands for. Only the ratios matter. Scores, probabilities and
        shares are then those of the cases, and not of the rows.""",
    )
    increasing: Names = _selection(
        _COLUMNS,
        """Numbers, dates or ordered categories with which the model's prediction may only rise.
        That is the positive class's probability, the quantity or the hazard, and it holds for every
        row. Missing values and ``special`` codes are free of it. It shapes the model and its score,
        not the selection.""",
    )
    decreasing: Names = _selection(_COLUMNS, "Those with which it may only fall.")
    estimate: bool | None = _selection(
        _Value("bool", check=checked_bool),
        """Estimate the model's score on new rows, as 'validated', 'calibrated' and any rule with
        ``time`` do by default. That model is the one of :meth:`Selection.fit`. It takes longer than
        the selection, and does not change it.""",
    )
    checkpoint: PathLike | None = _running(
        _Value("path", "FILE"),
        "A file that records finished work, so that the same call can resume.",
        is_setting=False,
    )

    def checked(self) -> Self:
        """As far as that can be done without the table."""
        values = {
            name: option.value.check(name, value)
            for name, option in OPTIONS.items()
            if (value := getattr(self, name)) is not None or option.default is not None
        }
        return replace(self, **values)

    @property
    def roles(self) -> dict[str, NameOrValues]:
        return {role: getattr(self, role) for role in ROLES}

    def as_settings(self) -> dict[str, Any]:
        """Those that repeat a result. A depth of None is the only default that is one too."""
        names = dict.fromkeys([*_SETTINGS, *(k for k, each in OPTIONS.items() if each.is_setting)])
        values = {name: getattr(self, name) for name in names}
        return {k: v for k, v in values.items() if v is not None or k == "nodedepth"}


OPTIONS: dict[str, Option] = {each.name: each.metadata[Option] for each in fields(SelectOptions)}


def _as_parameter(name: str) -> str:
    """An entry of a docstring."""
    option = OPTIONS[name]
    default = "optional" if option.default is None else f"default {option.default!r}"
    meaning = textwrap.fill(" ".join(option.help.split()), 88, break_on_hyphens=False)
    return f"{name} : {option.value.type}, {default}\n{textwrap.indent(meaning, '    ')}"


def documented_with(
    names: Collection[str], headed: bool = False
) -> Callable[[Documented], Documented]:
    """Put these options in a docstring, in place of ``{options}``."""
    lines = []
    for section in SECTIONS:
        lines += [f"\n{section}\n{'-' * len(section)}"] if headed else []
        lines += [_as_parameter(k) for k in OPTIONS if k in names and OPTIONS[k].section == section]

    def decorate(documented: Documented) -> Documented:
        text = inspect.cleandoc(documented.__doc__ or "")
        documented.__doc__ = text.replace("{options}", "\n".join(lines))
        return documented

    return decorate


class _OnATable(Protocol[_Keywords, _Result]):
    def __call__(
        self, data: TableLike, target: NameOrValues, *_: _Keywords.args, **__: _Keywords.kwargs
    ) -> _Result: ...


def with_a_keyword_for_each(
    declared: Callable[_Keywords, SelectOptions],
) -> Callable[[Callable[..., _Result]], _OnATable[_Keywords, _Result]]:
    """In place of a function's last parameter, for callers, type checkers and its docstring."""

    def decorate(function: Any) -> Any:
        @wraps(function)
        def spread(data: TableLike, target: NameOrValues, **options: Any) -> Any:
            return function(data, target, SelectOptions(**options))

        own = inspect.signature(function)
        keywords = inspect.signature(declared).parameters.values()
        parameters = [*own.parameters.values()][:-1]
        parameters += [each.replace(kind=each.KEYWORD_ONLY) for each in keywords]
        setattr(spread, "__signature__", own.replace(parameters=parameters))
        hints = {each.name: each.annotation for each in parameters}
        spread.__annotations__ = hints | {"return": own.return_annotation}
        return checked_keywords(documented_with(OPTIONS, headed=True)(spread))

    return decorate
