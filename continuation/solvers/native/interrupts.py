"""Ctrl-C, delivered only where it is safe.

To hand back its results, a kernel calls a little Python, and Numba does not expect that to raise: it crashes.
"""

import signal
import threading
from _thread import interrupt_main
from collections.abc import Iterator
from contextlib import contextmanager
from traceback import walk_stack
from types import FrameType

# Numba's way to get a type object, and a named tuple's constructor.
CALLED_BY_KERNELS = frozenset({"_numba_unpickle", "__new__", "<lambda>"})


def _interrupt(_number: int, frame: FrameType | None) -> None:
    names = [outer.f_code.co_name for outer, _ in walk_stack(frame)] if frame else [""]
    if names[0] not in CALLED_BY_KERNELS and "_numba_unpickle" not in names:
        raise KeyboardInterrupt
    threading.Timer(1e-3, interrupt_main).start()


@contextmanager
def safe_interrupts() -> Iterator[None]:
    """A handler that the program has set itself is left alone."""
    ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if ours:
        signal.signal(signal.SIGINT, _interrupt)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
