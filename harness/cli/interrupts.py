"""Make Ctrl-C end a command as KeyboardInterrupt, wherever it strikes."""

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_RETRY = 0.02  # s, to get out of the callback that swallowed the interrupt


@contextmanager
def plain_interrupts() -> Iterator[None]:
    """While libraries load, an interrupt may become an ImportError, or be printed and ignored."""
    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not usual or threading.current_thread() is not threading.main_thread():
        yield  # a job in the background goes on ignoring it
        return
    pressed, report = False, sys.unraisablehook

    def note(*_: object) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    def press_again(swallowed: Any) -> None:
        if swallowed.exc_type is KeyboardInterrupt:
            timer = threading.Timer(_RETRY, _thread.interrupt_main)
            timer.daemon = True
            timer.start()
        else:
            report(swallowed)

    signal.signal(signal.SIGINT, note)
    sys.unraisablehook = press_again
    try:
        yield
    except Exception:
        if pressed:
            raise KeyboardInterrupt from None
        raise
    finally:
        sys.unraisablehook = report
        signal.signal(signal.SIGINT, signal.default_int_handler)
