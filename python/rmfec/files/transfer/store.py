# SPDX-License-Identifier: GPL-3.0-or-later
"""The packets of files that are not yet whole, in an SQLite database that outlasts a run."""

from __future__ import annotations

import contextlib
import errno
import os
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from rmfec.common.writing import copy_access, writable_target
from rmfec.files.transfer.labels import FilePacket, unpack

_APPLICATION_ID = int.from_bytes(b"RMFP", "big")
_VERSION = 1
_SCHEMA = f"""
PRAGMA auto_vacuum = FULL;
BEGIN;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {_VERSION};
CREATE TABLE packets (crc, size, piece_bytes, block_size, block, number, payload,
    UNIQUE (crc, size, block_size, piece_bytes, block, number));
CREATE TABLE partials (suffix PRIMARY KEY, crc, size, modified_ns);
COMMIT;
"""


class FileId(NamedTuple):
    """A file is the same one whatever pieces it is cut into."""

    crc: int
    size: int


class Store:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def add(self, packet: FilePacket) -> None:
        # The later copy wins, so another pass fixes a file that changed as it was sent.
        row = (*packet.label, packet.block_size, packet.block, packet.number, packet.pack())
        self._database.execute("REPLACE INTO packets VALUES (?, ?, ?, ?, ?, ?, ?)", row)

    def commit(self) -> None:
        self._database.commit()

    def files(self) -> dict[FileId, int]:
        """The files, each with the bytes that are held of it. The fullest comes first."""
        rows = self._database.execute(
            "SELECT crc, size, sum(piece_bytes) AS held FROM packets GROUP BY crc, size "
            "ORDER BY 1.0 * held / (size + 1) DESC"
        )
        return {FileId(*row[:2]): row[2] for row in rows if all(type(v) is int for v in row)}

    def packets(self, file: FileId, *, repairs: bool) -> Iterator[FilePacket]:
        """Yield a file's pieces, or its repair packets block by block."""
        rows = self._database.execute(
            f"SELECT payload FROM packets WHERE crc = ? AND size = ? AND block_size "
            f"{'>' if repairs else '='} 0 ORDER BY block_size, piece_bytes, block, number",
            file,
        )
        for (payload,) in rows:
            packet = unpack(payload) if isinstance(payload, bytes) else None
            if packet and packet.label[:2] == file and bool(packet.block_size) == repairs:
                yield packet

    def forget(self, file: FileId) -> None:
        for table in ("packets", "partials"):
            self._database.execute(f"DELETE FROM {table} WHERE crc = ? AND size = ?", file)
        self.commit()

    def note_partial(self, suffix: str, file: FileId, modified_ns: int) -> None:
        """Record that a partial file holds nothing but what can be made again from here."""
        row = (suffix, *file, modified_ns)
        self._database.execute("REPLACE INTO partials VALUES (?, ?, ?, ?)", row)
        self.commit()

    def shown_in(self, suffix: str, modified_ns: int) -> FileId | None:
        row = self._database.execute(
            "SELECT crc, size FROM partials WHERE suffix = ? AND modified_ns = ?",
            (suffix, modified_ns),
        ).fetchone()
        return FileId(*row) if row else None


def _prepare(database: sqlite3.Connection, path: Path) -> None:
    application, version, pages = (
        database.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("application_id", "user_version", "schema_version")
    )
    if (application, version, pages) == (0, 0, 0):
        database.executescript(_SCHEMA)
    elif application != _APPLICATION_ID:
        raise ValueError(f"{path} was not made by `rmfec rx`; move it away")
    elif version != _VERSION:
        raise ValueError(f"{path} has version {version}, from a later rmfec; update rmfec")


@contextlib.contextmanager
def open_store(path: Path, model: Path) -> Iterator[Store]:
    """Open the store, or make it with the mode of `model`. An empty one is removed afterwards."""
    if not writable_target(path).exists():
        with path.open("xb") as file:
            copy_access(model, file.fileno())
    try:
        with contextlib.closing(sqlite3.connect(os.fsencode(path.absolute()))) as database:
            _prepare(database, path)
            try:
                yield Store(database)
            finally:
                database.commit()
                if not database.execute("SELECT 1 FROM packets LIMIT 1").fetchone():
                    path.unlink()
    except (sqlite3.Error, UnicodeDecodeError) as error:
        if not path.stat().st_size:
            path.unlink()
        # Python 3.10 gives only SQLite's texts. A quota or a limit on size is an I/O error to it.
        cause = {
            "database or disk is full": os.strerror(errno.ENOSPC),
            "disk I/O error": "it cannot be written: the disk or your quota may be full",
            "unable to open database file": "it cannot be opened: the disk may be full",
        }.get(str(error))
        if cause:
            raise OSError(errno.ENOSPC, f"{cause}; what was saved is intact", str(path)) from None
        raise ValueError(
            f"{path}: {error}; if it is damaged, move it away, and the partial file is still used"
        ) from None
