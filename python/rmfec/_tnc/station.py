# SPDX-License-Identifier: GPL-3.0-or-later
"""The TNC's two directions. Each runs in a thread, and neither waits for the other."""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from rmfec._io.kiss_server import KissServer
from rmfec._io.outputs import Output, Write, open_output
from rmfec._io.recording import open_recording
from rmfec._io.samples import SampleFormat, Samples
from rmfec._io.sigmf import Metadata
from rmfec._io.streams import STANDARD_STREAM, ByteStream, SampleStream, is_stream
from rmfec._link.listener import GOOD, Listener
from rmfec._link.settings import Link, Settings, resolve
from rmfec._modem import BurstTransmitter
from rmfec._tnc.devices import Device, Tuning, device_format, is_device

# These are the radio examples' rates, which current Soapy drivers all accept.
RADIO_SAMPLE_RATE, RADIO_SYMBOL_RATE = 2e6, 150e3
_FILE_SAMPLE_RATE = 2.4e6
_POLL_SECONDS = 0.02
# Clients that start together should all hear a recording's first packet.
_GATHER_SECONDS = 0.5
# A pipe gets nothing between bursts, so this silence must carry one through the far receiver.
_LEAD_SYMBOLS, _TAIL_SYMBOLS = 32, 1024
# A device's own clock holds back the silence that fills it. Ours is only a limit, a little fast.
_FILL_SPEED, _FILL_AHEAD_SECONDS = 1.02, 0.2


def _open_device(name: str, given: Settings, tuning: Tuning, *, sends: bool) -> tuple[Device, Link]:
    stated = Metadata(device_format(name))
    if not (stated.format.real or given.sps or given.symbol_rate):
        rate = given.sample_rate or RADIO_SAMPLE_RATE
        given = replace(given, symbol_rate=min(RADIO_SYMBOL_RATE, rate / 4))
    asked = resolve(given, stated, RADIO_SAMPLE_RATE)
    assert asked.sample_rate
    device = Device(name, asked.sample_rate, tuning, sends=sends)
    taken = replace(given, sample_rate=device.sample_rate, symbol_rate=asked.symbol_rate, sps=None)
    return device, resolve(taken, stated)


def _rates_text(link: Link) -> str:
    if not link.symbol_rate:
        return f"{link.format.datatype}, {link.sps:.7g} samples a symbol"
    center = f", centre {link.center * link.symbol_rate:.7g} Hz" if link.center else ""
    return f"{link.sample_rate:.10g} samples and {link.symbol_rate:.7g} symbols a second{center}"


class Receiving:
    """From the source to the clients. Making one refuses what is wrong with its arguments."""

    def __init__(
        self,
        name: str,
        given: Settings,
        sample_format: SampleFormat | None,
        tuning: Tuning,
        max_bytes: int,
    ) -> None:
        self._path, self._given, self._max_bytes = Path(name), given, max_bytes
        self._device = self._recording = self._known = None
        self.paths = [self._path]
        self.packets, self.ended = 0, False
        self.esn0_db: float | None = None
        self.faults: list[str] = []
        self._earlier_failures = 0
        if is_device(name):
            self._device, link = _open_device(name, given, tuning, sends=False)
            self._known, name = Metadata(link.format), self._device.name
        elif is_stream(self._path):
            self._known = SampleStream.known(self._path, sample_format)
            # A WAV header may yet bring the sample rate, but a format that is given means raw.
            stated = self._known or Metadata(SampleFormat.named("cf32"))
            link = resolve(given, stated, _FILE_SAMPLE_RATE)
        else:
            self._recording = open_recording(self._path, sample_format)
            self.paths.append(self._recording.path)
            link = resolve(given, self._recording.metadata, _FILE_SAMPLE_RATE)
        self._listener = Listener(link, [2], max_bytes)
        self.description = f"{name}, {_rates_text(link)}"

    @property
    def failed(self) -> int:
        """Bursts that were found and could not be decoded."""
        return self._earlier_failures + sum(one.count for one in self._listener.drops.values())

    def _relay(self, pieces: Iterable[Samples], server: KissServer, stop: threading.Event) -> None:
        def relay(samples: Samples | None) -> None:
            for fate, burst in self._listener.push(samples):
                if fate == GOOD:
                    server.broadcast(burst.payload)
                    self.packets, self.esn0_db = self.packets + 1, burst.esn0_db

        for samples in pieces:
            if stop.is_set():
                return
            relay(samples)
        relay(None)

    def _relay_pipe(self, pipe: ByteStream, server: KissServer, stop: threading.Event) -> None:
        stream = SampleStream(pipe, self._known)
        if not stop.is_set():
            link = resolve(self._given, stream.metadata, _FILE_SAMPLE_RATE)
            if link != self._listener.link:
                self._earlier_failures = self.failed
                self._listener = Listener(link, [2], self._max_bytes)
            self._relay(stream.pieces(), server, stop)

    def run(self, server: KissServer, stop: threading.Event) -> None:
        if self._device:
            # The pipe is read until the flowgraph has stopped, or its sink would block.
            pipe = ByteStream(self._device.start(), threading.Event())
            try:
                self._relay(SampleStream(pipe, self._known).pieces(), server, stop)
            finally:
                pipe.discard()
                self._device.finish()
                pipe.close()
        elif self._recording:
            _await_client(server, stop)
            self._relay(self._recording.pieces(self.faults), server, stop)
        else:
            while not stop.is_set():  # A FIFO is opened again for its next writer.
                with contextlib.closing(ByteStream.open(self._path, stop)) as pipe:
                    if pipe.is_file:
                        _await_client(server, stop)
                    self._relay_pipe(pipe, server, stop)
                if not _is_named_pipe(self._path):
                    break
        self.ended = not stop.is_set()


def _is_named_pipe(path: Path) -> bool:
    """/dev/stdin and the shell's /dev/fd/N look like one, but cannot be opened a second time."""
    return str(path) != STANDARD_STREAM and path.resolve().is_fifo()


def _await_client(server: KissServer, stop: threading.Event) -> None:
    """A file is read far faster than real time, so it would be over before anyone listened."""
    while not (server.clients or stop.wait(_POLL_SECONDS)):
        pass
    stop.wait(_GATHER_SECONDS)


class Sending:
    """From the clients to the sink. Making one refuses what is wrong with its arguments."""

    def __init__(
        self,
        name: str,
        given: Settings,
        sample_format: SampleFormat | None,
        tuning: Tuning,
        make_transmitter: Callable[[Link], BurstTransmitter],
    ) -> None:
        self._device = self._output = None
        self._unsent: bytes | None = None
        self.packets, self.paths = 0, []
        if is_device(name):
            self._device, self._link = _open_device(name, given, tuning, sends=True)
            name = self._device.name
        else:
            self._output = Output.named(Path(name), sample_format)
            self._link = resolve(given, Metadata(self._output.format), _FILE_SAMPLE_RATE)
            self._output.check(self._link.metadata(given.code))
            self.paths = self._output.files
        self._transmitter = make_transmitter(self._link)
        self.max_bytes = self._transmitter.max_bytes
        self.description = f"{name}, {_rates_text(self._link)}"

    def _silence(self, symbols: float) -> Samples:
        return np.zeros(round(symbols * self._link.sps), np.complex64)

    def _send(self, write: Write, payload: bytes, lead: int, tail: int) -> int:
        self._unsent = payload
        burst = self._transmitter.transmit(payload)
        for samples in (self._silence(lead), burst, self._silence(tail)):
            write(samples)
        self._unsent, self.packets = None, self.packets + 1
        return burst.size

    def _feed_device(self, write: Write, server: KissServer, stop: threading.Event) -> None:
        """Drivers hold samples back until a buffer is full, so silence follows without end."""
        rate, symbol_rate = self._link.sample_rate, self._link.symbol_rate
        assert rate and symbol_rate
        fill, written_until = self._silence(_POLL_SECONDS * symbol_rate), time.monotonic()
        while not stop.is_set():
            wait = written_until - time.monotonic() - _FILL_AHEAD_SECONDS
            if (payload := server.take(min(max(wait, 0), _POLL_SECONDS))) is not None:
                count = self._send(write, payload, 0, _LEAD_SYMBOLS)
            elif wait <= _POLL_SECONDS:
                write(fill)
                count = fill.size
            else:
                continue
            written_until = max(written_until, time.monotonic()) + count / rate / _FILL_SPEED
        write(self._silence(2 * _FILL_AHEAD_SECONDS * symbol_rate))

    def _feed_file(self, write: Write, server: KissServer, stop: threading.Event) -> None:
        """When it is told to stop, it still writes the frames that have come."""
        while True:
            stopping = stop.is_set()
            payload = self._unsent or server.take(_POLL_SECONDS)
            if payload is not None:
                self._send(write, payload, _LEAD_SYMBOLS, _TAIL_SYMBOLS)
            elif stopping:
                return

    @contextlib.contextmanager
    def _device_pipe(self, device: Device) -> Iterator[Write]:
        def write(samples: Samples) -> None:
            pipe.write(device.format.write(samples))
            pipe.flush()

        with open(device.start(), "wb") as pipe:
            yield write
        device.finish()

    def run(self, server: KissServer, stop: threading.Event) -> None:
        if self._device:
            with self._device_pipe(self._device) as write:
                return self._feed_device(write, server, stop)
        assert self._output
        while True:
            try:
                with open_output(self._output, self._link.metadata(self._link.code)) as write:
                    return self._feed_file(write, server, stop)
            except BrokenPipeError:  # A FIFO's next reader gets the burst that this one left.
                if not _is_named_pipe(self._output.path):
                    raise
