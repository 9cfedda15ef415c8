"""The entry point: results to standard output, all else to standard error."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import redirect_stderr
from importlib import import_module
from importlib.util import find_spec
from typing import TextIO, cast

from rfsrc_py.cli.parser import build_parser
from rfsrc_py.core.errors import InputError, RfsrcError, RfsrcWarning
from rfsrc_py.core.text import printable

_FOR_PREDICT = ("numpy", "pandas", "tqdm", "charset_normalizer")
_NAMES_ON_PYPI = {"sklearn": "scikit-learn", "charset_normalizer": "charset-normalizer"}


class _Messages:
    """Standard error, whose reader may leave without ending the work, as ``head`` does."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> object:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except BrokenPipeError:
            _discard(self._stream)
        return len(text)


def _discard(stream: TextIO) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {printable(message)}", file=sys.stderr)


def _what_to_install(command: str, error: ModuleNotFoundError) -> str:
    """A host that only predicts is set up without the package's dependencies."""
    first = str(error.name).partition(".")[0]
    if not error.name or first == "rfsrc_py":
        raise error
    others = _FOR_PREDICT if command in ("predict", "evaluate", "export") else ()
    missing = dict.fromkeys([first, *(name for name in others if not find_spec(name))])
    names = " ".join(_NAMES_ON_PYPI.get(name, name) for name in missing)
    return f"The command {command} needs packages that are not installed. Run: pip install {names}"


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 1 a failure or a difference, 2 bad input, 130 interrupted."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a console may have no ψ
            stream.reconfigure(errors="backslashreplace")
    options = build_parser().parse_args(argv)
    try:
        with warnings.catch_warnings(), redirect_stderr(cast(TextIO, _Messages(sys.stderr))):
            warnings.simplefilter("default", RfsrcWarning)
            warnings.showwarning = _show_warning
            status: int = import_module(f"rfsrc_py.cli.{options.command}").run(options)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        _discard(sys.stdout)
        return 141
    except (RfsrcError, OSError, MemoryError) as error:
        print(f"rfsrc-py: {printable(error) or 'Out of memory.'}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except ModuleNotFoundError as error:
        print(f"rfsrc-py: {_what_to_install(options.command, error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("rfsrc-py: interrupted.", file=sys.stderr)
        return 130
