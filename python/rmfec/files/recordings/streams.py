# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples that come through a pipe, as they come."""

from __future__ import annotations

import os
import select
import stat
import sys
import tempfile
import threading
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from rmfec.common.writing import naming
from rmfec.files.recordings import wav
from rmfec.files.recordings.recording import Recording, named_metadata
from rmfec.files.recordings.samples import SampleFormat, Samples, guess_format
from rmfec.files.recordings.sigmf import Metadata

STANDARD_STREAM = "-"
_POLL_SECONDS = 0.05
_READ_BYTES = 1 << 20
# A radio cannot wait while a hard burst is decoded. This is 2 s of cf32 at 2 Msample/s.
_BACKLOG_BYTES = 1 << 25
# A guess at the format wants this many bytes that are not silence, and takes fewer after a pause.
_GUESS_BYTES, _FEWEST_GUESS_BYTES = 1 << 15, 1 << 9
_MAX_HEAD_BYTES = 1 << 22


def is_stream(path: Path) -> bool:
    if str(path) == STANDARD_STREAM:
        return True
    return path.is_fifo() or path.is_char_device()


class ByteStream:
    """Reads a descriptor in a thread of its own, and closes it afterwards."""

    def __init__(self, descriptor: int, stop: threading.Event) -> None:
        self._descriptor, self._stop = descriptor, stop
        self.is_file = stat.S_ISREG(os.fstat(descriptor).st_mode)
        self._backlog = bytearray()
        self._ended = self._closed = self._discards = False
        self._error: OSError | None = None
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._pump, daemon=True)

    @staticmethod
    def open(path: Path, stop: threading.Event) -> ByteStream:
        if str(path) != STANDARD_STREAM:
            # Without O_NONBLOCK, opening a FIFO would wait for its writer.
            return ByteStream(os.open(path, os.O_RDONLY | os.O_NONBLOCK), stop)
        if sys.stdin is None or sys.stdin.isatty():
            raise ValueError("standard input is a terminal; pipe samples into it")
        return ByteStream(os.dup(sys.stdin.fileno()), stop)

    def _pump(self) -> None:
        poll = select.poll()
        poll.register(self._descriptor, select.POLLIN)
        try:
            while not (self._closed or self._stop.is_set()):
                if not poll.poll(1000 * _POLL_SECONDS):
                    continue
                try:
                    data = os.read(self._descriptor, _READ_BYTES)
                except BlockingIOError:
                    continue
                if not data:
                    break
                with self._changed:
                    self._backlog += b"" if self._discards else data
                    self._changed.notify_all()
                    self._changed.wait_for(lambda: len(self._backlog) < _BACKLOG_BYTES)
        except OSError as error:
            self._error = error
        finally:
            with self._changed:
                self._ended = True
                self._changed.notify_all()

    def read(self) -> bytes | None:
        """Return what has come, which after a short wait may be nothing. None is the end."""
        if self._thread.ident is None:
            self._thread.start()
        with self._changed:
            self._changed.wait_for(lambda: self._backlog or self._ended, _POLL_SECONDS)
            data = self._backlog[:_READ_BYTES]
            del self._backlog[:_READ_BYTES]
            self._changed.notify_all()
            if data or not self._ended:
                return bytes(data)
        if self._error:
            raise self._error
        return None

    def discard(self) -> None:
        """Go on reading, so that the writer never blocks, but keep nothing."""
        with self._changed:
            self._discards, self._backlog = True, bytearray()
            self._changed.notify_all()

    def close(self) -> None:
        self._closed = True
        self.discard()
        if self._thread.ident is not None:
            self._thread.join()
        os.close(self._descriptor)


class SampleStream:
    """Raw samples, or a WAV stream. Making one waits for enough of it to tell which."""

    def __init__(self, source: ByteStream, known: Metadata | None, *, keep_bytes: int = 0) -> None:
        self._source, self._keep_bytes = source, keep_bytes
        self._recent = bytearray()
        self._head, self._silence = bytearray(), 0
        #: What to tell the user if nothing decodes.
        self.guess: str | None = None
        while len(self._head) < wav.MAGIC_BYTES and self._read_head() is not None:
            pass
        if wav.MAGIC.match(self._head):
            self.metadata = self._read_wav_header(known.format if known else None)
        else:
            raw = known or Metadata(self._guess())
            if not known:
                self.guess = f"the format was guessed to be {raw.format.datatype}; --format sets it"
            self.metadata = replace(raw, stereo=raw.format.datatype == "ci16_le")  # As arecord's.

    @staticmethod
    def known(path: Path, given: SampleFormat | None) -> Metadata | None:
        """Return what a pipe's name and the user say about its samples."""
        named = named_metadata(path)
        if given is None:
            return named
        return replace(named, format=given) if named else Metadata(given)

    def _read_head(self) -> bytes | None:
        data = self._source.read()
        self._head += data or b""
        return data

    def _read_wav_header(self, given: SampleFormat | None) -> Metadata:
        while True:
            data = self._read_head()
            with naming(tempfile.gettempdir()), tempfile.TemporaryFile(buffering=0) as file:
                file.write(self._head)
                try:
                    header = wav.read_header(file, given)
                except wav.NoSoundError:
                    if data is None or len(self._head) > _MAX_HEAD_BYTES:
                        raise
                    continue
            if header.offset is None:
                raise ValueError(
                    "a pipe takes raw samples, or uncompressed WAV or AU; "
                    "give this sound by its file's name, or decode it: ffmpeg -i - -f wav -"
                )
            if header.offset < len(self._head) or data is None:
                del self._head[: header.offset]
                return header.metadata

    def _guess(self) -> SampleFormat:
        data: bytes | None = b" "
        while True:
            # Silence tells nothing. Most of a long one is only counted, in whole samples.
            quiet = len(self._head) - len(self._head.lstrip(self._head[:1]))
            if quiet > _MAX_HEAD_BYTES:
                self._silence += _MAX_HEAD_BYTES // 2
                del self._head[: _MAX_HEAD_BYTES // 2]
                continue
            wanted = _GUESS_BYTES if data else _FEWEST_GUESS_BYTES
            if data is None or len(self._head) - quiet >= wanted:
                start = quiet - quiet % 8 if quiet < len(self._head) else 0
                return guess_format(bytes(self._head[start : start + 8 * _GUESS_BYTES]))
            data = self._read_head()

    def pieces(self) -> Iterator[Samples]:
        """Yield the samples. A piece is empty when none came for a moment."""
        sample_format = self.metadata.format
        for _ in range(self._silence // _READ_BYTES):
            yield np.zeros(_READ_BYTES // sample_format.size, np.complex64)
        spare = b""
        data: bytes | None = bytes(self._head)
        self._head.clear()
        while data is not None:
            data = spare + data
            whole = len(data) - len(data) % sample_format.size
            spare = data[whole:]
            if self._keep_bytes:
                self._recent += data[:whole]
                excess = max(0, len(self._recent) - self._keep_bytes)
                del self._recent[: excess - excess % 48]  # Every format's size divides 48.
            yield sample_format.read(data)
            data = self._source.read()

    def recent(self) -> Recording:
        """Return the end of the stream as a recording, to find out why it did not decode."""
        return Recording(Path(), self.metadata, 0, len(self._recent), kept=bytes(self._recent))
