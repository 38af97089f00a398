# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts one file together from the packets that are held of it."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from rmfec.files.transfer.labels import FileLabel, file_crc
from rmfec.files.transfer.repair import restore
from rmfec.files.transfer.store import FileId, Store

_CHUNK_BYTES = 1 << 20
_MAX_GAPS_LISTED = 100


def runs(flags: NDArray[np.bool_], value: bool) -> Iterator[tuple[int, int]]:
    """Yield the start and the end of each run of `value`."""
    find, find_other = (np.argmax, np.argmin) if value else (np.argmin, np.argmax)
    end = 0
    while end < flags.size:
        first = end + int(find(flags[end:]))
        if flags[first] != value:
            return
        end = first + (int(find_other(flags[first:])) or flags.size - first)
        yield first, end


def agrees(partial: Path, file: BinaryIO, *, whole: bool) -> bool:
    """Whether two files of one size differ only in gaps, of which a whole `file` has none."""
    file.seek(0)
    with partial.open("rb") as other:
        while data := other.read(_CHUNK_BYTES):
            theirs, ours = (np.frombuffer(part, np.uint8) for part in (data, file.read(len(data))))
            if ((theirs != ours) & (theirs != 0) & (whole | (ours != 0))).any():
                return False
    return True


class Assembly:
    """Writes what is known of a file into `file`, with zeros in the gaps."""

    def __init__(self, store: Store, identity: FileId, file: BinaryIO) -> None:
        self._store, self._identity, self._file = store, identity, file
        # Passes may have been cut into pieces of different sizes.
        self._have: dict[FileLabel, NDArray[np.bool_]] = {}
        self.repaired = 0
        file.truncate(0)
        file.truncate(identity.size)
        for packet in store.packets(identity, repairs=False):
            self._put(packet.label, packet.number, packet.data)
        self._repair()

    def _flags(self, label: FileLabel) -> NDArray[np.bool_]:
        if label not in self._have:
            self._have[label] = np.zeros(label.packets, np.bool_)
            self._share()
        return self._have[label]

    def _put(self, label: FileLabel, number: int, data: bytes) -> None:
        self._flags(label)[number] = True
        start = number * label.piece_bytes
        self._file.seek(start)
        self._file.write(data[: label.size - start])

    def _share(self) -> None:
        """Count the pieces that lie wholly within pieces of another size."""
        for source, target in itertools.permutations(self._have, 2):
            for first, end in runs(self._have[source], True):
                start = -(-first * source.piece_bytes // target.piece_bytes)
                stop = end * source.piece_bytes // target.piece_bytes
                self._have[target][start : None if end == source.packets else stop] = True

    def _repair(self) -> None:
        while True:
            self._share()
            before, schemes = self.repaired, set()
            for (label, block_size, block), group in itertools.groupby(
                self._store.packets(self._identity, repairs=True),
                lambda packet: (packet.label, packet.block_size, packet.block),
            ):
                schemes.add((label, block_size))
                have, members = self._flags(label), label.members(block_size, block)
                lost = np.flatnonzero(~have[block :: members.step])
                repairs = list({packet.share: packet for packet in group}.values())
                if 0 < lost.size <= len(repairs):
                    known = [label.read_piece(self._file, n) if have[n] else None for n in members]
                    pieces = restore(known, repairs)
                    for place in lost:
                        self._put(label, members[place], pieces[place])
                    self.repaired += lost.size
            # What one scheme restores can let another go on.
            if len(schemes) < 2 or self.repaired == before:
                return self._share()

    def borrow(self, partial: Path) -> None:
        """Fill gaps from a partial file that has no packets behind it. Its zeros are its gaps."""
        label = self.label
        with partial.open("rb") as other:
            for first, end in list(runs(self._have[label], False)):
                for number in range(first, end):
                    if (data := label.read_piece(other, number)).strip(b"\0"):
                        self._put(label, number, data)
        self._repair()

    @property
    def label(self) -> FileLabel:
        """The way of cutting the file that misses the fewest packets."""
        if not self._have:  # Only a damaged store lists a file and has no sound packet of it.
            raise ValueError("the saved packets are damaged; move the .partial.db file away")
        return min(
            self._have, key=lambda label: label.packets - np.count_nonzero(self._have[label])
        )

    @property
    def lost(self) -> int:
        return self.label.packets - int(np.count_nonzero(self._have[self.label]))

    def is_part_of(self, path: Path) -> bool:
        """Whether a file has every piece that is known of this one."""
        with path.open("rb") as other:
            return all(
                label.read_piece(other, number) == label.read_piece(self._file, number)
                for label, have in self._have.items()
                for number in map(int, np.flatnonzero(have))
            )

    def shortfall(self) -> str:
        """Say why the file is not whole."""
        if not self.lost:
            return (
                "all packets came, but the file fails its CRC; it may have changed as it was sent"
            )
        gaps = list(itertools.islice(runs(self._have[self.label], False), _MAX_GAPS_LISTED + 1))
        listed = [f"{first}" if end == first + 1 else f"{first}-{end - 1}" for first, end in gaps]
        listed[_MAX_GAPS_LISTED:] = ["and more"] * (len(listed) > _MAX_GAPS_LISTED)
        count = f"{self.lost} of {self.label.packets} packets"
        return f"{count} are missing (counted from 0): {', '.join(listed)}"

    def passes_crc(self) -> bool:
        return file_crc(self._file) == self._identity.crc
