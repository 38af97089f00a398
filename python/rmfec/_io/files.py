# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing files that are never left half done."""

from __future__ import annotations

import contextlib
import errno
import os
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO


def writable_target(path: str | os.PathLike[str]) -> Path:
    """The file behind any links, after the checks that can be made before a long run."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise ValueError(f"{path}: this is a folder or a device; name a file to write")
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "its folder does not exist", os.fspath(path))
    # The system lets root write anything, but a file without write bits is meant to stay.
    if target.exists() and not target.stat().st_mode & 0o222:
        raise PermissionError(errno.EACCES, "Permission denied: it is read-only", os.fspath(path))
    if not all(os.access(part, os.W_OK) for part in (target.parent, target) if part.exists()):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), os.fspath(path))
    return target


def copy_access(model: Path, descriptor: int) -> None:
    """Give an open file the mode and the owner of `model`, as far as that exists and we may."""
    with contextlib.suppress(OSError):
        status = model.stat()
        os.fchmod(descriptor, stat.S_IMODE(status.st_mode))
        os.fchown(descriptor, status.st_uid, status.st_gid)


@contextlib.contextmanager
def naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """The system's error for a failed write, such as on a full disk, does not name the file."""
    try:
        yield
    except OSError as error:
        if error.errno and error.filename is None:
            error.filename = os.fspath(path)
        raise


class Draft:
    """A hidden file beside `path`, with its mode. It vanishes unless it is published."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._name = os.fspath(path)
        self._target = writable_target(path)
        self._draft = self._target.with_name(
            f".{self._target.name[:50]}.{os.urandom(4).hex()}.part"
        )

    def __enter__(self) -> Draft:
        self.file: BinaryIO = open(self._draft, "x+b")
        copy_access(self._target, self.file.fileno())
        return self

    def sync(self) -> None:
        """Meet a full disk now, so that publishing cannot fail for that."""
        self.file.flush()
        os.fsync(self.file.fileno())

    def publish(self, instead: Path | None = None) -> None:
        """Replace the file at `path`, or another one in its folder."""
        self.sync()
        os.replace(self._draft, instead or self._target)

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        with contextlib.suppress(OSError):
            self.file.close()
        self._draft.unlink(missing_ok=True)
        if isinstance(error, OSError) and error.filename in (None, str(self._draft)):
            error.filename = self._name if error.errno else None


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Whatever happens, the file holds either what it held before or all of `data`."""
    with Draft(path) as draft:
        draft.file.write(data)
        draft.publish()


@contextlib.contextmanager
def sole_writer(path: str | os.PathLike[str], rival: str = "simulation") -> Iterator[None]:
    """Keep other runs off `path`. The system lifts the lock of a run that is killed."""
    import portalocker  # Only here, so that nothing else needs it.

    target = writable_target(path)
    lock_path = target.with_name(f".{target.name[:200]}.lock")
    with open(lock_path, "ab") as lock:
        try:
            portalocker.lock(lock, portalocker.LOCK_EX | portalocker.LOCK_NB)
        except portalocker.LockException as error:
            # Some cluster file systems have no locks. Writes are still atomic there.
            if getattr(error.__context__, "errno", None) in (errno.EAGAIN, errno.EACCES, None):
                raise ValueError(f"{path}: another {rival} is writing this file") from None
        try:
            yield
        finally:
            lock_path.unlink(missing_ok=True)
