# SPDX-License-Identifier: GPL-3.0-or-later
"""The label before each piece of a file, and before each repair packet."""

from __future__ import annotations

import struct
import zlib
from typing import BinaryIO, NamedTuple

_MAGIC = b"RF"
# Pieces keep version 1, so a receiver that knows no repair packets still gets the file.
_PIECE_VERSION, _REPAIR_VERSION = 1, 2
_HEADER = struct.Struct(">2sBIIHI")

PIECE_LABEL_BYTES = _HEADER.size
REPAIR_LABEL_BYTES = _HEADER.size + 1
MAX_FILE_BYTES = 2**32 - 1
MIN_PIECE_BYTES = 16
#: The pieces and repair packets of one Reed-Solomon block: the size of GF(256).
MAX_SHARES = 256


class FileLabel(NamedTuple):
    """What every packet says about its file, so that any one of them tells what is missing."""

    crc: int
    size: int
    piece_bytes: int

    @property
    def packets(self) -> int:
        return max(1, -(-self.size // self.piece_bytes))

    def blocks(self, block_size: int) -> int:
        """The number of Reed-Solomon blocks, if none has more than `block_size` pieces."""
        return -(-self.packets // block_size)

    def members(self, block_size: int, block: int) -> range:
        """The pieces of a block. They are spread over the file, as losses come in runs."""
        return range(block, self.packets, self.blocks(block_size))

    def read_piece(self, file: BinaryIO, number: int) -> bytes:
        """Return a piece, with the zeros that fill the last one in a Reed-Solomon block."""
        file.seek(number * self.piece_bytes)
        data = file.read(min(self.piece_bytes, self.size - number * self.piece_bytes))
        return data.ljust(self.piece_bytes, b"\0")


class FilePacket(NamedTuple):
    """A piece of a file if `block_size` is 0, and otherwise a repair packet."""

    label: FileLabel
    number: int
    data: bytes
    block_size: int = 0

    @property
    def block(self) -> int:
        return self.number % self.label.blocks(self.block_size) if self.block_size else 0

    @property
    def share(self) -> int:
        """A repair packet's position in its Reed-Solomon codeword."""
        row = self.number // self.label.blocks(self.block_size)
        return len(self.label.members(self.block_size, self.block)) + row

    def pack(self) -> bytes:
        version = _REPAIR_VERSION if self.block_size else _PIECE_VERSION
        extra = bytes([self.block_size] if self.block_size else [])
        return _HEADER.pack(_MAGIC, version, *self.label, self.number) + extra + self.data


def is_newer(payload: bytes) -> bool:
    """Whether a payload has a label of a later version than these."""
    labelled = len(payload) >= _HEADER.size and payload.startswith(_MAGIC)
    return labelled and payload[len(_MAGIC)] > _REPAIR_VERSION


def unpack(payload: bytes) -> FilePacket | None:
    """Return the packet, or None unless its label is known and agrees with itself."""
    if len(payload) < _HEADER.size or not payload.startswith(_MAGIC):
        return None
    _, version, crc, size, piece_bytes, number = _HEADER.unpack_from(payload)
    label, rest = FileLabel(crc, size, piece_bytes), payload[_HEADER.size :]
    if piece_bytes < MIN_PIECE_BYTES:
        return None
    if version == _PIECE_VERSION:
        fits = number < label.packets and len(rest) == min(piece_bytes, size - number * piece_bytes)
        return FilePacket(label, number, rest) if fits else None
    if version == _REPAIR_VERSION and len(rest) == 1 + piece_bytes and rest[0]:
        packet = FilePacket(label, number, rest[1:], rest[0])
        return packet if packet.share < MAX_SHARES else None
    return None


def file_crc(file: BinaryIO) -> int:
    file.seek(0)
    crc = 0
    while data := file.read(1 << 20):
        crc = zlib.crc32(data, crc)
    return crc
