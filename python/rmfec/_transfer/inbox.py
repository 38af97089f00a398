# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns the packets of one run after another into files, and loses none of them.

The first file to be whole is OUT, and any other is OUT.<its CRC>. What is known of the rest shows
in OUT.partial or OUT.<CRC>.partial, and their packets wait in OUT.partial.db.
"""

from __future__ import annotations

import contextlib
import glob
import itertools
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from rmfec._io.files import Draft, sole_writer, writable_target
from rmfec._transfer.assembly import Assembly, agrees
from rmfec._transfer.labels import FileLabel, is_newer, unpack
from rmfec._transfer.store import FileId, Store, open_store

PARTIAL_SUFFIX, STORE_SUFFIX = ".partial", ".partial.db"
# On a busy channel, the files beyond these only wait in the store.
_MAX_PARTIALS = 16
_MAX_GAPS_LISTED = 100
_COMMIT_SECONDS = 1.0
# Trying to finish a file may take this share of a live run's time.
_ASSEMBLY_SHARE = 0.1


class Whole(NamedTuple):
    path: Path
    label: FileLabel
    repaired: int


class Unfinished(NamedTuple):
    path: Path
    reason: str


def _reason(assembly: Assembly) -> str:
    if not assembly.lost:
        return "all packets came, but the file fails its CRC; it may have changed as it was sent"
    gaps = list(itertools.islice(assembly.gaps(), _MAX_GAPS_LISTED + 1))
    listed = [f"{first}" if end == first + 1 else f"{first}-{end - 1}" for first, end in gaps]
    listed[_MAX_GAPS_LISTED:] = ["and more"] * (len(listed) > _MAX_GAPS_LISTED)
    total = assembly.label.packets
    return f"{assembly.lost} of {total} packets are missing (counted from 0): {', '.join(listed)}"


class Inbox:
    def __init__(self, out: Path, store: Store, on_whole: Callable[[Whole], None]) -> None:
        self._out, self._store, self._on_whole = out, store, on_whole
        # At least the bytes that the store holds of each file.
        self._held = store.files()
        # This run's files in the order of hearing, and whether each has grown since it was tried.
        self._heard: dict[FileId, bool] = {}
        self._commit_due = self._assembly_due = 0.0
        self.whole: dict[FileId, Whole] = {}
        #: Packets of files, of a later version of the label, and of no file at all.
        self.used = self.newer = self.foreign = 0

    def add(self, payload: bytes) -> None:
        packet = unpack(payload)
        if packet is None:
            self.newer += is_newer(payload)
            self.foreign += not is_newer(payload)
            return
        self.used += 1
        file = FileId(*packet.label[:2])
        if file not in self.whole:
            self._store.add(packet)
            self._held[file] = self._held.get(file, 0) + packet.label.piece_bytes
            self._heard[file] = True

    def save(self) -> None:
        """Call this often, and a run that is killed loses only its last second."""
        if time.monotonic() >= self._commit_due:
            self._store.commit()
            self._commit_due = time.monotonic() + _COMMIT_SECONDS

    def deliver(self) -> None:
        """Write the files that have become whole, for a run that has no end in sight."""
        start = time.monotonic()
        if start < self._assembly_due:
            return
        for file, grown in self._heard.items():
            if grown and self._held[file] >= file.size:
                self._heard[file] = False
                self._settle(file, show=False)
        self._assembly_due = start + (time.monotonic() - start) / _ASSEMBLY_SHARE

    def finish(self) -> list[Unfinished]:
        """Write every file, whole or not. Return the latter, with the fullest first."""
        self._store.commit()
        held = self._store.files()
        for file in {**self._heard, **held}:
            if held.get(file, -1) >= file.size:
                self._settle(file, show=False)
        waiting = list(self._store.files())
        # The fullest first, but those that were not heard now must not crowd out those that were.
        waiting.sort(key=lambda file: file not in self._heard)
        results = [self._settle(file, show=True) for file in waiting[:_MAX_PARTIALS]]
        return [result for result in results if result]

    def _beside(self, suffix: str) -> Path:
        return Path(f"{self._out}{suffix}")

    def _shown_in(self, path: Path) -> FileId | None:
        suffix = path.name.removeprefix(self._out.name)
        return self._store.shown_in(suffix, path.stat().st_mtime_ns) if path.is_file() else None

    def _partials(self, file: FileId) -> list[Path]:
        """The names that a file's partial can have, the plain one first."""
        parts = ("", f".{file.crc:08x}", f".{file.crc:08x}-{file.size}")
        return [self._beside(part + PARTIAL_SUFFIX) for part in parts]

    def _orphans(self, file: FileId) -> list[Path]:
        """Partial files of the right size with no packets behind them, as release 0.1.0 left."""
        moved = self._out.parent.glob(f"{glob.escape(self._out.name)}.old[0-9]*{PARTIAL_SUFFIX}")
        return [
            path
            for path in [*self._partials(file), *sorted(moved)]
            if path.is_file() and path.stat().st_size == file.size and not self._shown_in(path)
        ]

    def _settle(self, file: FileId, *, show: bool) -> Unfinished | None:
        with Draft(self._out) as draft:
            assembly, borrowed = Assembly(self._store, file, draft.file), []
            if assembly.lost:
                for orphan in self._orphans(file):
                    if agrees(orphan, draft.file, whole=False):
                        assembly.borrow(orphan)
                        borrowed.append(orphan)
            # An orphan cannot tell a gap from a piece of zeros, but the CRC can.
            if (borrowed or not assembly.lost) and assembly.passes_crc():
                self._publish(file, assembly, draft)
                return None
            if not show:
                return None
            if borrowed and not assembly.lost:  # They were of another file.
                assembly, borrowed = Assembly(self._store, file, draft.file), []
            path = self._make_room(file, borrowed)
            draft.publish(path)
        suffix = path.name.removeprefix(self._out.name)
        self._store.note_partial(suffix, file, path.stat().st_mtime_ns)
        return Unfinished(path, _reason(assembly))

    def _make_room(self, file: FileId, borrowed: list[Path]) -> Path:
        """Return the name for a file's partial. An orphan that has the name is moved aside."""
        plain, numbered, unique = names = self._partials(file)
        for path in names:
            if self._shown_in(path) == file:
                return writable_target(path)
        path = plain if plain in borrowed or not (self.whole or plain.exists()) else numbered
        if self._shown_in(path):  # Another file has the same CRC.
            path = unique
        if path.exists():
            aside = (self._beside(f".old{n}{PARTIAL_SUFFIX}") for n in itertools.count(1))
            path.rename(next(name for name in aside if not name.exists()))
        return path

    def _publish(self, file: FileId, assembly: Assembly, draft: Draft) -> None:
        path = self._beside(f".{file.crc:08x}") if self.whole else self._out
        spent = [name for name in self._partials(file) if self._shown_in(name) == file]
        spent += [name for name in self._orphans(file) if agrees(name, draft.file, whole=True)]
        draft.publish(writable_target(path))
        for name in spent:
            name.unlink()
        self._store.forget(file)
        self.whole[file] = Whole(path, assembly.label, assembly.repaired)
        self._on_whole(self.whole[file])


@contextlib.contextmanager
def open_inbox(out: Path, on_whole: Callable[[Whole], None]) -> Iterator[Inbox]:
    with sole_writer(out, "`rmfec rx`"), open_store(Path(f"{out}{STORE_SUFFIX}"), out) as store:
        yield Inbox(out, store, on_whole)
