# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns the packets of one run after another into files, and loses none of them.

docs/files.md gives the names that they get.
"""

from __future__ import annotations

import contextlib
import glob
import itertools
import os
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from rmfec.common.writing import Draft, sole_writer, writable_target
from rmfec.files.transfer.assembly import Assembly, agrees
from rmfec.files.transfer.labels import FileLabel, file_crc, is_newer, unpack
from rmfec.files.transfer.store import FileId, Store, open_store

PARTIAL_SUFFIX, STORE_SUFFIX = ".partial", ".partial.db"
# On a busy channel, the files beyond these only wait in the store.
_MAX_PARTIALS = 16
_COMMIT_SECONDS = 1.0
# Trying to finish a file may take this share of a live run's time.
_ASSEMBLY_SHARE = 0.1


class Whole(NamedTuple):
    path: Path
    label: FileLabel
    repaired: int
    #: False if the file was already there.
    is_new: bool
    #: Where the file went that had its name.
    moved: Path | None


class Unfinished(NamedTuple):
    path: Path
    reason: str


class Inbox:
    def __init__(self, out: Path, store: Store, on_whole: Callable[[Whole], None]) -> None:
        self._out, self._store, self._on_whole = out, store, on_whole
        # At least the bytes that the store holds of each file.
        self._held = store.files()
        self._resumed = set(self._held)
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
        there = set(filter(self._lookalikes, held))
        ready = [file for file in {**self._heard, **held} if held.get(file, -1) >= file.size]
        # Those that already have a name come first.
        for file in dict.fromkeys([*there, *filter(self._resumed.__contains__, ready), *ready]):
            self._settle(file, show=False)
        waiting = list(self._store.files())
        # The fullest first, but those that were not heard now must not crowd out those that were.
        waiting.sort(key=lambda file: file not in self._heard)
        results = [self._settle(file, show=True) for file in waiting[:_MAX_PARTIALS]]
        return [result for result in results if result]

    def _beside(self, suffix: str) -> Path:
        return Path(f"{self._out}{suffix}")

    def _names(self, crc: int) -> Iterator[Path]:
        """OUT.<CRC>, and more names in case other files have that one."""
        return (self._beside(f".{crc:08x}" + f"-{n}" * (n > 1)) for n in itertools.count(1))

    def _lookalikes(self, file: FileId) -> list[Path]:
        """Whole files of this size and CRC, which an earlier run may have written."""
        paths = [self._out, *itertools.takewhile(Path.exists, self._names(file.crc))]
        return [path for path in paths if _has_size(path, file) and _crc(path) == file.crc]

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
            if _has_size(path, file) and not self._shown_in(path)
        ]

    def _settle(self, file: FileId, *, show: bool) -> Unfinished | None:
        own = [name for name in self._partials(file) if self._shown_in(name) == file]
        with Draft(self._out) as draft:
            assembly, borrowed = Assembly(self._store, file, draft.file), []
            there = next(filter(assembly.is_part_of, self._lookalikes(file)), None)
            if there and (there == self._out or assembly.lost or self._keeps_out(file, own)):
                self._close(file, Whole(there, assembly.label, 0, False, None), own)
                return None
            for orphan in self._orphans(file) if assembly.lost else ():
                if agrees(orphan, draft.file, whole=False):
                    assembly.borrow(orphan)
                    borrowed.append(orphan)
            # An orphan cannot tell a gap from a piece of zeros, but the CRC can.
            if (borrowed or not assembly.lost) and assembly.passes_crc():
                own += [one for one in self._orphans(file) if agrees(one, draft.file, whole=True)]
                draft.sync()
                path, moved = self._out, None
                if self._keeps_out(file, own) or (borrowed and path.exists()):
                    path = _first_free(self._names(file.crc))
                elif self._resumed and path.exists():  # This run may have been meant to resume.
                    moved = path.rename(_first_free(self._names(_crc(path))))
                draft.publish(writable_target(path))
                self._close(file, Whole(path, assembly.label, assembly.repaired, True, moved), own)
                return None
            if not show:
                return None
            if borrowed and not assembly.lost:  # They were of another file.
                assembly, borrowed = Assembly(self._store, file, draft.file), []
            path = self._name_partial(file, own, borrowed)
            draft.publish(writable_target(path))
        suffix = path.name.removeprefix(self._out.name)
        self._store.note_partial(suffix, file, path.stat().st_mtime_ns)
        for name in set(own) - {path}:
            name.unlink()
        return Unfinished(path, assembly.shortfall())

    def _keeps_out(self, file: FileId, partials: list[Path]) -> bool:
        """Whether a whole file must leave OUT alone. A run that resumes replaces nothing."""
        resumes = not self._resumed.isdisjoint([file, *self._heard])
        numbered = not set(partials).isdisjoint(self._partials(file)[1:])
        return numbered or (self._out.exists() and (resumes or bool(self.whole)))

    def _name_partial(self, file: FileId, own: list[Path], borrowed: list[Path]) -> Path:
        """Return the name for a file's partial. An orphan that has the name is moved aside."""
        plain, numbered, unique = self._partials(file)
        if kept := [path for path in own if path != plain or not self.whole]:
            return kept[-1]
        is_free = plain in borrowed or not plain.exists()
        path = plain if is_free and not (self.whole or numbered.exists()) else numbered
        if self._shown_in(path):  # Another file has the same CRC.
            path = unique
        if path.exists():
            aside = (self._beside(f".old{n}{PARTIAL_SUFFIX}") for n in itertools.count(1))
            path.rename(_first_free(aside))
        return path

    def _close(self, file: FileId, whole: Whole, partials: list[Path]) -> None:
        self.whole[file] = whole
        self._on_whole(whole)
        for name in partials:
            name.unlink()
        self._store.forget(file)


def _has_size(path: Path, file: FileId) -> bool:
    return path.is_file() and path.stat().st_size == file.size


def _crc(path: Path) -> int:
    with path.open("rb") as file:
        return file_crc(file)


def _first_free(names: Iterator[Path]) -> Path:
    return next(name for name in names if not os.path.lexists(name))


@contextlib.contextmanager
def open_inbox(
    out: Path, on_whole: Callable[[Whole], None], inputs: Iterable[Path] = ()
) -> Iterator[Inbox]:
    present = list(filter(Path.exists, inputs))
    for path in (Path(f"{out}{suffix}") for suffix in ("", PARTIAL_SUFFIX, STORE_SUFFIX)):
        if path.exists() and (not path.is_file() or any(map(path.samefile, present))):
            raise ValueError(f"{path} must be a regular file, and not the recording")
    with sole_writer(out, "`rmfec rx`"), open_store(Path(f"{out}{STORE_SUFFIX}"), out) as store:
        yield Inbox(out, store, on_whole)
