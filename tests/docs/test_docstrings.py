"""Every public call explains itself."""

import inspect
import re

import pytest

import rfsrc_py as rf
from rfsrc_py.core.arguments import described_parameters


def public_calls():
    for name in rf.__all__:
        value = getattr(rf, name)
        if inspect.isfunction(value) or hasattr(value, "get_params"):
            yield name, value
        if inspect.isclass(value):
            for member, method in inspect.getmembers(value, callable):
                is_ours = (getattr(method, "__module__", None) or "").startswith("rfsrc_py")
                if is_ours and not member.startswith("_"):
                    yield f"{name}.{member}", method


CALLS = dict(public_calls())


@pytest.mark.parametrize("name", CALLS)
def test_each_parameter_has_its_type_default_and_meaning(name):
    call = CALLS[name]
    assert inspect.getdoc(call)
    entries = {key.lstrip("*"): entry for key, entry in described_parameters(call).items()}
    parameters = {k: p for k, p in inspect.signature(call).parameters.items() if k != "self"}
    assert sorted(entries) == sorted(parameters)
    for key, parameter in parameters.items():
        kind, meaning = entries[key].split("\n", 1)
        assert not re.match(r"\s*As in (R|:)", meaning), key
        if parameter.default is None:
            # A table must be given, but comes after a formula that need not be.
            assert "optional" in kind or "default" in kind or key == "data", key
        elif parameter.default is parameter.empty:
            assert "optional" not in kind or parameter.kind is parameter.VAR_KEYWORD, key
        else:
            stated = kind.partition("default ")[2]
            assert stated, key
            assert eval(stated) == parameter.default, key


def test_each_call_says_what_it_returns():
    giving = {
        name: call
        for name, call in CALLS.items()
        if not inspect.isclass(call) and inspect.signature(call).return_annotation is not None
    }
    assert [name for name, call in giving.items() if "Returns\n" not in inspect.getdoc(call)] == []


def test_an_option_with_choices_has_them_in_its_type():
    untyped = [
        f"{name}({key})"
        for name, call in CALLS.items()
        for key, entry in described_parameters(call).items()
        if "{'" in entry.partition("\n")[0]
        and "Literal" not in str(inspect.signature(call).parameters[key].annotation)
    ]
    assert untyped == []


@pytest.mark.parametrize(
    "name",
    ["select", "diagnose", "rfsrc", "imbalanced", "vimp", "max_subtree", "partial", "read_table"]
    + ["Forest.predict", "Forest.scorer", "MinimalDepthSelector", "RFQClassifier"],
)
def test_the_main_calls_have_examples(name):
    """pytest runs them, as doctests."""
    assert ">>> " in inspect.getdoc(CALLS[name])
