# SPDX-License-Identifier: GPL-3.0-or-later
"""A lock that neither a fork nor a signal handler can turn into a hang, as in lib/core/turn.h."""

import contextlib
import os
import threading
from collections.abc import Iterator


class Turn:
    """Lets threads use one object in turns. `name` says what that is."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._locks: dict[int, threading.RLock] = {}
        self._busy_in: int | None = None

    @contextlib.contextmanager
    def taken(self) -> Iterator[None]:
        # A child gets a lock of its own, as nobody would release its parent's.
        process = os.getpid()
        with self._locks.setdefault(process, threading.RLock()):
            if self._busy_in == process:
                raise RuntimeError(
                    f"this {self._name} was called from within its own call, as by a signal "
                    f"handler; use another {self._name} there"
                )
            if self._busy_in is not None:
                raise RuntimeError(
                    f"another thread was using this {self._name} when the process forked; "
                    "make a new one in the child"
                )
            try:
                self._busy_in = process
                yield
            finally:
                self._busy_in = None
