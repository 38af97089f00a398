# SPDX-License-Identifier: GPL-3.0-or-later
"""Shares the frames of one point among the workers.

A point always holds the counts of frames 0 to N-1, and ends with the very frame that brings the
last error wanted. So its counts do not depend on the chunks' sizes, which follow the clock.
"""

import math
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, replace
from typing import Any

from rmfec.simulation._results.curve import COUNTS, Point
from rmfec.simulation._workers import Chunk, Link, Outcome, Workers

_FIRST_CHUNK = 4
_GROWTH = 8
_POLL_SECONDS = 0.1


@dataclass(frozen=True)
class Limits:
    """A point ends at the first of these that it reaches."""

    errors: int
    frames: int
    seconds: float = math.inf

    def progress(self, point: Point) -> float:
        """From 0 to 1, which is the end."""
        if point.frames == 0:
            return 0
        return max(
            point.frame_errors / self.errors,
            point.frames / self.frames,
            point.seconds / self.seconds,
        )


class PointRunner:
    def __init__(self, point: Point, link: Link, limits: Limits, workers: Workers) -> None:
        self._point = point
        self._link = link
        self._limits = limits
        self._workers = workers
        self._pending: deque[tuple[Chunk, Future[Outcome]]] = deque()
        self._timely_size = _FIRST_CHUNK

    def run(self) -> Iterator[Point]:
        """Yield the point as it grows, several times a second, until it is complete."""
        started = time.monotonic() - self._point.seconds
        try:
            while self._limits.progress(self._point) < 1:
                self._keep_workers_busy()
                if not self._pending[0][1].done():
                    wait(self._under_way(), _POLL_SECONDS, FIRST_COMPLETED)
                self._take_finished()
                self._point = replace(self._point, seconds=time.monotonic() - started)
                yield self._point
        finally:
            self._drop_pending()

    def _under_way(self) -> list["Future[Outcome]"]:
        return [future for _, future in self._pending if not future.done()]

    def _errors_wanted(self) -> int:
        return self._limits.errors - self._point.frame_errors

    def _keep_workers_busy(self) -> None:
        slots = self._workers.slots()
        # While the oldest chunk is held up, the others may run ahead of it, but not for ever.
        room = min(slots - len(self._under_way()), 64 * slots - len(self._pending))
        for _ in range(room):
            last = self._pending[-1][0] if self._pending else None
            first = last.first + last.frames if last else self._point.frames
            frames = min(self._chunk_size(slots), math.ceil((self._limits.frames - first) / slots))
            if frames <= 0:
                break
            chunk = Chunk(self._link, first, frames, self._errors_wanted())
            self._pending.append((chunk, self._workers.submit(chunk)))

    def _chunk_size(self, slots: int) -> int:
        point = self._point
        if point.frame_errors == 0:
            return self._timely_size
        # Smaller chunks toward the end waste less work beyond the last error.
        expected = max(self._errors_wanted() / point.fer, point.frames / 8)
        return min(self._timely_size, math.ceil(expected / slots))

    def _take_finished(self) -> None:
        while self._pending and self._pending[0][1].done() and self._errors_wanted() > 0:
            chunk, future = self._pending.popleft()
            if future.cancelled():
                raise ConnectionError("the Dask scheduler went away or cancelled the work")
            counts, seconds = future.result()
            found: dict[str, Any] = dict(zip(COUNTS, counts, strict=True))
            wanted = self._errors_wanted()
            if found["frame_errors"] >= wanted and chunk.max_errors > wanted:
                # The point ends inside this chunk, which could not know: run it again to there.
                self._drop_pending()
                chunk = replace(chunk, max_errors=wanted)
                self._pending.append((chunk, self._workers.submit(chunk)))
                return
            totals = {name: getattr(self._point, name) + found[name] for name in COUNTS}
            self._point = replace(self._point, **totals)
            growth = min(_GROWTH, self._workers.chunk_seconds / max(seconds, 1e-9))
            self._timely_size = math.ceil(chunk.frames * growth)

    def _drop_pending(self) -> None:
        for _, future in self._pending:
            future.cancel()
        self._pending.clear()
        self._workers.abandon()
