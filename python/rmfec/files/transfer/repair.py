# SPDX-License-Identifier: GPL-3.0-or-later
"""Repair packets: Rizzo's systematic Reed-Solomon erasure code over GF(256), from zfec."""

from __future__ import annotations

import functools
import math
import tempfile
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO, NamedTuple

from rmfec.common.writing import naming
from rmfec.files.transfer.labels import MAX_SHARES, FileLabel, FilePacket

MAX_PERCENT = 1000


@functools.lru_cache(maxsize=4)
def _codec(kind: str, pieces: int) -> Any:
    try:
        import zfec
    except ImportError:
        raise ImportError(
            "repair packets need the Python package zfec (on Debian, python3-zfec)"
        ) from None
    return getattr(zfec, kind)(pieces, MAX_SHARES)


class RepairPlan(NamedTuple):
    """Every block has at most `block_size` pieces, and `rows` repair packets."""

    label: FileLabel
    block_size: int
    rows: int

    @staticmethod
    def fitted(label: FileLabel, percent: float) -> RepairPlan:
        """Take the longest blocks that the field allows, as they even out the losses best."""

        def rows(pieces: int) -> int:
            return math.ceil(pieces * percent / 100)

        longest = max(k for k in range(1, MAX_SHARES) if k + rows(k) <= MAX_SHARES)
        if percent:
            _codec("Encoder", 1)  # A missing package must show before anything is sent.
        return RepairPlan(label, longest, rows(len(label.members(longest, 0))))

    @property
    def packets(self) -> int:
        return self.rows * self.label.blocks(self.block_size)


def split(file: BinaryIO, plan: RepairPlan) -> Iterator[FilePacket]:
    """Yield the pieces of a file, and then its repair packets."""
    label, block_size, rows = plan
    file.seek(0)
    for number in range(label.packets):
        yield FilePacket(label, number, file.read(label.piece_bytes))
    if not rows:
        return
    # They are worked out block by block and sent row by row, so they wait on the disk.
    blocks = label.blocks(block_size)
    with naming(tempfile.gettempdir()), tempfile.TemporaryFile() as waiting:
        for block in range(blocks):
            pieces = [label.read_piece(file, n) for n in label.members(block_size, block)]
            shares = list(range(len(pieces), len(pieces) + rows))
            for row, data in enumerate(_codec("Encoder", len(pieces)).encode(pieces, shares)):
                waiting.seek((row * blocks + block) * label.piece_bytes)
                waiting.write(data)
        waiting.seek(0)
        for number in range(plan.packets):
            yield FilePacket(label, number, waiting.read(label.piece_bytes), block_size)


def restore(pieces: Sequence[bytes | None], repairs: Sequence[FilePacket]) -> list[bytes]:
    """Return all the pieces of a block. There must be a repair packet for each that is None."""
    spare = iter(repairs)
    data, shares = [], []
    for place, piece in enumerate(pieces):
        if piece is None:
            repair = next(spare)
            place, piece = repair.share, repair.data
        data.append(piece)
        shares.append(place)
    return [bytes(piece) for piece in _codec("Decoder", len(pieces)).decode(data, shares)]
