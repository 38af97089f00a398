# SPDX-License-Identifier: GPL-3.0-or-later
"""A file as numbered packets (docs/burst-format.md)."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

_MAGIC = b"RF"
_VERSION = 1
_HEADER = struct.Struct(">2sBIIHI")

DEFAULT_CODE = "ds(256,78)"
HEADER_BYTES = _HEADER.size
MAX_FILE_BYTES = 2**32 - 1
MIN_PIECE_BYTES = 16
MAX_PAYLOAD_BYTES = 65535


class FileLabel(NamedTuple):
    """What every packet says about its file, so that any one of them tells what is missing."""

    crc: int
    size: int
    piece_bytes: int

    @property
    def packets(self) -> int:
        return max(1, -(-self.size // self.piece_bytes))


def file_crc(file: BinaryIO) -> int:
    file.seek(0)
    crc = 0
    while data := file.read(1 << 20):
        crc = zlib.crc32(data, crc)
    return crc


def split(file: BinaryIO, label: FileLabel) -> Iterator[bytes]:
    file.seek(0)
    for index in range(label.packets):
        yield _HEADER.pack(_MAGIC, _VERSION, *label, index) + file.read(label.piece_bytes)


class Assembly:
    """Writes the packets of the first file that it meets to their places, in any order."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._have = np.zeros(0, np.bool_)
        self.label: FileLabel | None = None
        self.received = 0
        #: Packets of other files, of a later version of this format, and of no file at all.
        self.others = self.newer = self.foreign = 0

    def add(self, packet: bytes) -> None:
        if len(packet) < HEADER_BYTES or not packet.startswith(_MAGIC):
            self.foreign += 1
            return
        _, version, crc, size, piece_bytes, index = _HEADER.unpack_from(packet)
        label, piece = FileLabel(crc, size, piece_bytes), packet[HEADER_BYTES:]
        if version != _VERSION:
            self.newer += 1
        elif (
            piece_bytes < MIN_PIECE_BYTES
            or index >= label.packets
            or len(piece) != min(piece_bytes, size - index * piece_bytes)
        ):
            self.foreign += 1
        elif self.label not in (None, label):
            self.others += 1
        else:
            self._store(label, index, piece)

    def _store(self, label: FileLabel, index: int, piece: bytes) -> None:
        if self.label is None:
            self.label, self._have = label, np.zeros(label.packets, np.bool_)
            self._file.truncate(label.size)
        if not self._have[index]:
            self._have[index] = True
            self.received += 1
            self._file.seek(index * label.piece_bytes)
            self._file.write(piece)

    def missing(self) -> Iterator[tuple[int, int]]:
        """Yield the first and last number of each run of missing packets."""
        end = 0
        while end < self._have.size:
            first = end + int(np.argmin(self._have[end:]))
            if self._have[first]:
                return
            end = first + (int(np.argmax(self._have[first:])) or self._have.size - first)
            yield first, end - 1
