"""One declaration serves select, the selector and the command."""

import inspect
import typing

import rfsrc_py as rf
from rfsrc_py.cli.parser import build_parser
from rfsrc_py.selection.options import OPTIONS


def test_names_may_come_from_an_iterator(data):
    found = rf.select(
        data.assign(day=data.index // 10),
        "y",
        rule="standard",
        ntree=4,
        estimate=False,
        time="day",
        keep=iter(["day", "b"]),
        column_groups={"looks": iter(["colour", "size"])},
        random_state=0,
    )
    assert found.settings["keep"] == ["b", "day"]
    assert "looks (2 columns)" in str(found)


def test_the_command_has_every_option_and_leaves_its_default_to_select():
    parsed = vars(build_parser().parse_args("select in.csv --target y".split()))
    assert {name: parsed[name] for name in OPTIONS} == dict.fromkeys(OPTIONS)


def test_the_selector_lacks_only_what_is_about_a_model_or_a_checkpoint():
    of_select = inspect.signature(rf.select).parameters
    own = rf.MinimalDepthSelector().get_params()
    of_fit = inspect.signature(rf.MinimalDepthSelector.fit).parameters
    lacking = {"loss", "increasing", "decreasing", "estimate", "checkpoint"}
    assert set(of_select) - {"data", "target", *own, *of_fit} == lacking
    assert [name for name in own if own[name] != of_select[name].default] == ["progress"]


def test_the_types_of_the_options_can_be_read_at_run_time():
    hints = typing.get_type_hints(rf.select)
    assert list(hints) == [*inspect.signature(rf.select).parameters, "return"]
    assert hints["tolerance"] is typing.get_type_hints(rf.MinimalDepthSelector)["fdr"] is float
