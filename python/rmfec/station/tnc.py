# SPDX-License-Identifier: GPL-3.0-or-later
"""The TNC's two directions. Each runs in a thread, and they share only the `Station`."""

from __future__ import annotations

import contextlib
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from rmfec.files.link.listener import Listener
from rmfec.files.link.settings import Link, Settings, resolve
from rmfec.files.recordings.outputs import Output, open_output
from rmfec.files.recordings.recording import open_recording
from rmfec.files.recordings.samples import SampleFormat, Samples
from rmfec.files.recordings.sigmf import Metadata
from rmfec.files.recordings.streams import STANDARD_STREAM, ByteStream, SampleStream, is_stream
from rmfec.station.devices import Device, Tuning, device_format, is_device
from rmfec.station.kiss_server import QUEUE_BYTES, KissServer

# These are the radio examples' rates, which current Soapy drivers all accept.
RADIO_SAMPLE_RATE, RADIO_SYMBOL_RATE = 2e6, 150e3
_FILE_SAMPLE_RATE = 2.4e6
_POLL_SECONDS = 0.02
#: At the end, how long it waits for the burst on the air, and for what makes no progress.
PATIENCE_SECONDS = 3.0
# Clients that start together should all hear a recording's first packet.
_GATHER_SECONDS = 0.5
# A pipe gets nothing between bursts, so this silence must carry one through the far receiver.
_LEAD_SYMBOLS, _TAIL_SYMBOLS = 32, 1024
# A device's own clock holds back the silence that fills it. Ours is only a limit, a little fast.
_FILL_SPEED, _FILL_AHEAD_SECONDS = 1.02, 0.2
# What a driver may hold back. GNU Radio gives a sound card 0.32 s.
_DRIVER_SECONDS = 0.4


@dataclass
class Station:
    server: KissServer
    stop: threading.Event
    errors: list[Exception] = field(default_factory=list)

    def spawn(self, work: Callable[[Station], None]) -> threading.Thread:
        """If the work fails, the TNC stops and shows why."""

        def run() -> None:
            try:
                work(self)
            except Exception as error:
                self.errors.append(error)
                self.stop.set()

        (thread := threading.Thread(target=run, daemon=True)).start()
        return thread

    def start(self, device: Device) -> int:
        descriptor = device.start()
        self.spawn(lambda _: device.watch(self.stop))
        return descriptor

    def wait_for(self, condition: Callable[[], object], seconds: float = math.inf) -> None:
        end = time.monotonic() + seconds
        while not (condition() or self.stop.wait(_POLL_SECONDS) or time.monotonic() > end):
            pass


def _open_device(name: str, given: Settings, tuning: Tuning, *, sends: bool) -> tuple[Device, Link]:
    stated = Metadata(device_format(name))
    if not (stated.format.real or given.sps or given.symbol_rate):
        rate = given.sample_rate or RADIO_SAMPLE_RATE
        given = replace(given, symbol_rate=min(RADIO_SYMBOL_RATE, rate / 4))
    link = resolve(given, stated, RADIO_SAMPLE_RATE)
    assert link.sample_rate
    device = Device(name, link.sample_rate, tuning, sends=sends)
    # A link's frequencies are relative to its symbol rate, so they stay the same in Hz.
    sps = link.sps * (device.sample_rate / link.sample_rate)
    return device, replace(link, sample_rate=device.sample_rate, sps=sps)


def _describe(name: str, link: Link) -> str:
    assert link.symbol_rate
    rates = f"{link.sample_rate:.10g} samples and {link.symbol_rate:.7g} symbols a second"
    return f"{name}, {rates}" + f", centre {link.center * link.symbol_rate:.7g} Hz" * bool(
        link.center
    )


def _is_named_pipe(path: Path) -> bool:
    """/dev/stdin and the shell's /dev/fd/N look like one, but cannot be opened a second time."""
    return str(path) != STANDARD_STREAM and path.resolve().is_fifo()


class Receiving:
    """From the source to the clients. Making one refuses what is wrong with its arguments."""

    def __init__(
        self,
        name: str,
        given: Settings,
        form: SampleFormat | None,
        tuning: Tuning,
        max_bytes: int | None,
    ) -> None:
        self._path, self._given, self._max_bytes = Path(name), given, max_bytes
        self._device = self._recording = self._known = None
        self.paths, self.faults = [self._path], list[str]()
        self.guess: str | None = None
        self.packets, self.failed, self.esn0_db, self.ended = 0, 0, math.nan, False
        if is_device(name):
            self._device, link = _open_device(name, given, tuning, sends=False)
            self._known, name = Metadata(link.format), self._device.name
        elif is_stream(self._path):
            self._known = SampleStream.known(self._path, form)
            self._stated = self._known or Metadata(SampleFormat.named("cf32"))
            link = resolve(given, self._stated, _FILE_SAMPLE_RATE)
        else:
            self._recording = open_recording(self._path, form)
            self.paths.append(self._recording.path)
            link = resolve(given, self._recording.metadata, _FILE_SAMPLE_RATE)
        self._listener = Listener(link, max_bytes, None)
        self.description = _describe(name, link)

    def _relay(self, pieces: Iterable[Samples], station: Station, *, stored: bool = False) -> None:
        """Stored samples wait for a client, and for the slowest. Live ones cannot."""
        server = station.server

        def relay(samples: Samples | None) -> None:
            for _, burst in self._listener.hear(samples):
                if burst.reason:
                    self.failed += 1
                    continue
                if stored:
                    station.wait_for(lambda: server.clients and server.backlog() < QUEUE_BYTES / 16)
                server.broadcast(burst.payload)
                self.packets, self.esn0_db = self.packets + 1, burst.esn0_db

        if stored:
            station.wait_for(lambda: server.clients)
            station.stop.wait(_GATHER_SECONDS)
        for samples in pieces:
            if station.stop.is_set():
                break
            relay(samples)
        relay(None)
        if not _is_named_pipe(self._path):
            self.ended = not station.stop.is_set()
            station.wait_for(lambda: not server.backlog(), math.inf if stored else PATIENCE_SECONDS)

    def run(self, station: Station) -> None:
        if self._recording:
            return self._relay(self._recording.pieces(self.faults), station, stored=True)
        if self._device:
            # The pipe is read until the flowgraph has stopped, or its sink would block.
            pipe = ByteStream(station.start(self._device), threading.Event())
            with contextlib.ExitStack() as ending:
                for step in (pipe.close, self._device.finish, pipe.discard):
                    ending.callback(step)
                return self._relay(SampleStream(pipe, self._known).pieces(), station)
        while not (station.stop.is_set() or self.ended):  # A FIFO opens again for its next writer.
            with contextlib.closing(ByteStream.open(self._path, station.stop)) as pipe:
                stream = SampleStream(pipe, self._known)
                if stream.metadata != self._stated and not station.stop.is_set():
                    self._stated = stream.metadata  # It has a header, or another format.
                    link = resolve(self._given, self._stated, _FILE_SAMPLE_RATE)
                    self._listener = Listener(link, self._max_bytes, None)
                self._relay(stream.pieces(), station, stored=pipe.is_file)
                self.guess = stream.guess


class Sending:
    """From the clients to the sink. Making one refuses what is wrong with its arguments."""

    def __init__(
        self, name: str, given: Settings, form: SampleFormat | None, tuning: Tuning, **modem: Any
    ) -> None:
        self._device = self._output = None
        #: A frame is taken from the server, and a packet once it has left us.
        self.taken, self.packets, self.paths = 0, 0, []
        if is_device(name):
            self._device, self._link = _open_device(name, given, tuning, sends=True)
            name = self._device.name
        else:
            self._output = Output.named(Path(name), form)
            self._link = resolve(given, Metadata(self._output.format), _FILE_SAMPLE_RATE)
            self._output.check(self._link.metadata(given.code))
            self.paths = self._output.files
        self.transmitter = self._link.transmitter(**modem)
        self.description = _describe(name, self._link)

    def _next_burst(self, station: Station, timeout: float, tail: int) -> Samples | None:
        if (payload := station.server.take(timeout)) is None:
            return None
        self.taken += 1
        lead, tail = (round(symbols * self._link.sps) for symbols in (_LEAD_SYMBOLS, tail))
        return np.pad(self.transmitter.transmit(payload), (lead, tail))

    def _feed_device(self, device: Device, station: Station) -> None:
        """Drivers hold samples back until a buffer is full, so silence follows without end."""
        rate, ends, written = device.sample_rate, deque[float](), 0
        fill = np.zeros(round(_POLL_SECONDS * rate), np.complex64)

        def play(samples: Samples) -> bool:
            nonlocal written
            for start in range(0, samples.size, fill.size):
                if station.stop.is_set() and samples.size - start > PATIENCE_SECONDS * rate / 2:
                    return False
                written += pipe.write(device.format.write(samples[start : start + fill.size]))
                pipe.flush()
                count_packets()
            return True

        def count_packets() -> None:
            while ends and device.block.nitems_read(0) >= ends[0] + _DRIVER_SECONDS * rate:
                ends.popleft()
                self.packets += 1

        with open(station.start(device), "wb") as pipe:
            due = time.monotonic()
            while not station.stop.is_set():
                wait = min(max(due - time.monotonic() - _FILL_AHEAD_SECONDS, 0), _POLL_SECONDS)
                burst = self._next_burst(station, wait, 0)
                samples = fill if burst is None else burst
                due = max(due, time.monotonic()) + samples.size / rate / _FILL_SPEED
                if play(samples) and burst is not None:
                    ends.append(written / device.format.size)
            play(np.zeros(round(1.25 * _DRIVER_SECONDS * rate), np.complex64))
        device.finish()
        count_packets()

    def _feed_file(self, output: Output, station: Station) -> None:
        """It writes every frame that has come, also after the server has closed."""
        server, burst = station.server, None
        while True:
            try:
                with open_output(output, self._link.metadata(self._link.code)) as write:
                    while burst is not None or not server.closed or server.waiting:
                        if burst is not None:
                            write(burst)
                            self.packets += 1
                        burst = self._next_burst(station, _POLL_SECONDS, _TAIL_SYMBOLS)
                    return
            except BrokenPipeError:  # A FIFO's next reader gets the burst that this one left.
                if not _is_named_pipe(output.path):
                    raise

    def run(self, station: Station) -> None:
        if self._device:
            self._feed_device(self._device, station)
        elif self._output:
            self._feed_file(self._output, station)
