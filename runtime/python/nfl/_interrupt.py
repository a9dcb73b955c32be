"""Lets Ctrl-C stop a call into the library.

Python runs its signal handlers in the main thread, and only between calls into C. So that thread
waits, and another makes the call.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import TypeVar

Value = TypeVar("Value")

# A signal that lands in another thread does not end the wait, so that wakes this often.
_WAKE_SECONDS = 0.1


def interruptibly(work: Callable[[], Value], cancel: Callable[[], None]) -> Value:
    """If a signal's handler raises, `work` is cancelled, and its value is left on the exception
    as `result`."""
    if threading.current_thread() is not threading.main_thread():
        return work()
    values: list[Value] = []
    errors: list[Exception] = []
    finished = threading.Lock()
    finished.acquire()

    def serve() -> None:
        try:
            values.append(work())
        except Exception as error:
            errors.append(error)
        finally:
            finished.release()

    thread = threading.Thread(target=serve, name="nfl", daemon=True)
    try:
        thread.start()
        while not finished.acquire(timeout=_WAKE_SECONDS):
            pass
    except BaseException as interrupt:
        cancel()
        if thread.is_alive():
            thread.join()
        setattr(interrupt, "result", values[0] if values else None)
        raise
    if errors:
        raise errors.pop()
    return values[0]
