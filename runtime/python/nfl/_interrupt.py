"""Lets Ctrl-C stop a call into the library.

Python runs its signal handlers in the main thread, and only between calls into C. So that thread
waits, and another makes the call.
"""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable
from typing import TypeVar

Value = TypeVar("Value")

# A signal that lands in another thread does not end the wait, so that wakes this often.
_WAKE_SECONDS = 0.1

# A new thread costs a fifth of a short verification, so one waits this long for another call.
_IDLE_SECONDS = 1.0


class _Caller(threading.Thread):
    """Whoever acquires `idle` has the thread: the main one for a call, or itself to end."""

    def __init__(self) -> None:
        super().__init__(name="nfl", daemon=True)
        self.idle = threading.Lock()
        self.idle.acquire()
        self.calls: queue.SimpleQueue[tuple[Callable[[], None], Callable[[], None]]]
        self.calls = queue.SimpleQueue()

    def run(self) -> None:
        while True:
            try:
                self.serve(*self.calls.get(timeout=_IDLE_SECONDS))
            except queue.Empty:
                if self.idle.acquire(blocking=False):
                    return

    def serve(self, call: Callable[[], None], report: Callable[[], None]) -> None:
        try:
            call()
        finally:
            self.idle.release()
            report()


def _idle_caller() -> _Caller:
    """In a forked process the parent's threads are not listed."""
    for thread in threading.enumerate():
        if isinstance(thread, _Caller) and thread.idle.acquire(blocking=False):
            return thread
    caller = _Caller()
    caller.start()
    return caller


def interruptibly(work: Callable[[], Value], cancel: Callable[[], None]) -> Value:
    """If a signal's handler raises, `work` is cancelled, and its value is left on the exception
    as `result`."""
    if threading.current_thread() is not threading.main_thread():
        return work()
    values: list[Value] = []
    errors: list[Exception] = []
    finished = threading.Lock()
    finished.acquire()

    def call() -> None:
        try:
            values.append(work())
        except Exception as error:
            errors.append(error)

    is_sent = False
    try:
        _idle_caller().calls.put((call, finished.release))
        is_sent = True
        while not finished.acquire(timeout=_WAKE_SECONDS):
            pass
    except BaseException as interrupt:
        cancel()
        if is_sent and not values and not errors:
            finished.acquire()
        setattr(interrupt, "result", values[0] if values else None)
        raise
    if errors:
        raise errors.pop()
    return values[0]
