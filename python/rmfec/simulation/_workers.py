# SPDX-License-Identifier: GPL-3.0-or-later
"""Where frames are simulated: on threads here, or on a Dask cluster."""

import contextlib
import importlib
import logging
import math
import os
import pickle
import threading
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

from rmfec import _kernel
from rmfec._version import __version__
from rmfec.channels._models import channel_model
from rmfec.codes.code import Code
from rmfec.codes.decoder_options import native_options
from rmfec.simulation._bursts import BurstLink, is_burst


@dataclass(frozen=True)
class Link:
    """Everything that decides what happens to each frame of one point."""

    code: str
    options: Mapping[str, Any]
    #: The arguments of `channel_model`.
    channel: tuple[str, str, int]
    level: float
    seed: int
    stream: int
    version: str = __version__


@dataclass(frozen=True)
class Chunk:
    """Frames from `first` on, until there have been `frames` of them or `max_errors` errors."""

    link: Link
    first: int
    frames: int
    max_errors: int


#: A chunk's counts, and the seconds that it took.
Outcome = tuple[tuple[int, ...], float]

_this_thread = threading.local()


def run_chunk(chunk: Chunk, stop: _kernel.StopFlag | None = None) -> Outcome:
    link, stop = chunk.link, stop or _kernel.StopFlag()
    if link.version != __version__:
        raise ValueError(f"a worker has gr-rmfec {__version__}, and this run {link.version}")
    if getattr(_this_thread, "built_for", None) != (link.code, link.options, link.channel):
        _this_thread.simulator = _simulator(link)
        _this_thread.built_for = (link.code, link.options, link.channel)
    simulator, start = _this_thread.simulator, time.perf_counter()
    if isinstance(simulator, BurstLink):
        frames = takewhile(
            lambda _: not stop.is_set(), range(chunk.first, chunk.first + chunk.frames)
        )
        seeds = ((link.seed, link.stream, frame) for frame in frames)
        counts = simulator.run(link.level, seeds, chunk.max_errors)
    else:
        channel = _kernel.Channel(link.channel[0], link.level, link.seed, link.stream)
        counts = simulator.run(channel, chunk.first, chunk.frames, chunk.max_errors, stop)
    return counts, time.perf_counter() - start


def _simulator(link: Link) -> BurstLink | _kernel.Simulator:
    if is_burst(link.code):
        return BurstLink(link.code, link.options, link.channel[0])
    code = Code(link.code)
    words = channel_model(*link.channel).word_channel(code.n)
    return _kernel.Simulator(code._native, native_options(**link.options), words)


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class _Threads:
    """The kernel runs without the GIL, so threads use every core and die with their process."""

    #: How long a chunk should take: long beside the cost of handing it over.
    chunk_seconds = 0.1

    def __init__(self, executor: ThreadPoolExecutor, count: int) -> None:
        self._executor = executor
        self._count = count
        self._stop = _kernel.StopFlag()

    def slots(self) -> int:
        """How many chunks should be under way at once."""
        return self._count

    def submit(self, chunk: Chunk) -> "Future[Outcome]":
        return self._executor.submit(run_chunk, chunk, self._stop)

    def abandon(self) -> None:
        """Nobody waits for the chunks submitted so far any more."""
        self._stop.set()
        self._stop = _kernel.StopFlag()


@contextlib.contextmanager
def local_workers(jobs: int) -> Iterator[_Threads]:
    with ThreadPoolExecutor(jobs, thread_name_prefix="rmfec-simulate") as executor:
        threads = _Threads(executor, jobs)
        try:
            yield threads
        finally:
            threads.abandon()


@dataclass(frozen=True)
class _Run:
    """Unpickling it runs the chunk. A scheduler sees only those bytes, so it needs no rmfec."""

    chunk: Chunk

    def __reduce__(self) -> tuple[Any, tuple[Chunk]]:
        return run_chunk, (self.chunk,)


class _Cluster:
    """Dask runs a dead worker's chunks again elsewhere, with the same result."""

    chunk_seconds = 0.5
    _RECOUNT_SECONDS = 2.0

    def __init__(self, client: Any) -> None:
        self._client = client
        self._executor = client.get_executor(pure=False)
        self._threads: int | None = None
        self._counted_at = -math.inf

    def slots(self) -> int:
        if self._client.status != "running":
            raise ConnectionError("the connection to the Dask scheduler was lost")
        if time.monotonic() - self._counted_at > self._RECOUNT_SECONDS:
            threads = sum(self._client.nthreads().values())
            if not threads and self._threads != 0:
                logging.getLogger("rmfec").warning(
                    "waiting for workers to join the Dask scheduler %s",
                    self._client.scheduler.address,
                )
            self._threads, self._counted_at = threads, time.monotonic()
        # A second chunk for each thread hides the network's delay.
        return 2 * (self._threads or 1)

    def submit(self, chunk: Chunk) -> "Future[Outcome]":
        future: Future[Outcome] = self._executor.submit(pickle.loads, pickle.dumps(_Run(chunk)))
        return future

    def abandon(self) -> None:
        """A chunk that has begun on a worker runs to its end."""


Workers = _Threads | _Cluster


@contextlib.contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    try:
        distributed = importlib.import_module("distributed")
    except ImportError:
        raise ImportError("a scheduler needs Dask: pip install 'dask[distributed]'") from None

    with distributed.Client(address, timeout=10, set_as_default=False) as client:
        try:
            yield _Cluster(client)
        except distributed.KilledWorker as error:
            raise ConnectionError(f"the Dask workers keep dying: {error}") from error
        except ImportError as error:
            raise ImportError(
                f"a Dask worker cannot import gr-rmfec ({error}); "
                f"install release {__version__} for every worker"
            ) from None
