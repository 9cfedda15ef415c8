"""Getting Ctrl-C, and a time-out's alarm, through a call into R.

Python runs a signal's handler at its next instruction. During a call into R that is inside one
of rpy2's callbacks, which prints the handler's exception and drops it.
"""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from types import FrameType

_NAMES = ("SIGINT", "SIGTERM", "SIGALRM", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGBREAK")
_SIGNALS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]


@contextlib.contextmanager
def signals_delivered(ask_r_to_stop: Callable[[bool], None]) -> Iterator[None]:
    """Keep what a handler raises, have R stop at its next chance, and raise it after that."""
    is_main = threading.current_thread() is threading.main_thread()
    handlers = {n: h for n in _SIGNALS if is_main and callable(h := signal.getsignal(n))}
    raised: list[BaseException] = []

    def relay(number: int, frame: FrameType | None) -> None:
        try:
            handlers[number](number, frame)
        except BaseException as error:
            raised.append(error)
            ask_r_to_stop(True)

    try:
        for number in handlers:
            signal.signal(number, relay)
        yield
    finally:
        for number, handler in handlers.items():
            if signal.getsignal(number) is relay:  # a handler may have put another in its place
                signal.signal(number, handler)
        if raised:
            ask_r_to_stop(False)
            raise raised[0] from None
