# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing files that are never left half done."""

from __future__ import annotations

import contextlib
import errno
import glob
import os
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

_DESCRIPTORS = "/proc/self/fd"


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


def _lock(file: BinaryIO) -> bool | None:
    """Return whether we have the lock, or None on a file system that has no locks."""
    import portalocker  # Only here, so that nothing else needs it.

    try:
        portalocker.lock(file, portalocker.LOCK_EX | portalocker.LOCK_NB)
    except portalocker.LockException as error:
        held = getattr(error.__context__, "errno", None) in (errno.EAGAIN, errno.EACCES, None)
        return False if held else None
    return True


class Draft:
    """A file beside `path`, with its mode, that vanishes unless it is published.

    It has no name, so not even SIGKILL leaves it behind. Where that cannot be had (NFS, FAT,
    macOS), it is hidden and locked, and the next draft of `path` removes one that was abandoned.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._name, self._target = os.fspath(path), writable_target(path)
        self._start = f".{self._target.name[:50]}."
        self._draft = self._target.with_name(f"{self._start}{os.urandom(4).hex()}.part")

    def __enter__(self) -> Draft:
        folder = self._target.parent
        for other in folder.glob(f"{glob.escape(self._start)}{'[0-9a-f]' * 8}.part"):
            with contextlib.suppress(OSError), other.open("r+b") as file:
                if _lock(file):
                    other.unlink()
        try:
            os.stat(_DESCRIPTORS)
            self.file: BinaryIO = open(os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666), "r+b")
        except (AttributeError, OSError):
            self.file = open(self._draft, "x+b")
            _lock(self.file)
        copy_access(self._target, self.file.fileno())
        return self

    def sync(self) -> None:
        """Meet a full disk now, so that publishing cannot fail for that."""
        self.file.flush()
        os.fsync(self.file.fileno())

    def publish(self, instead: Path | None = None) -> None:
        """Replace the file at `path`, or another one in its folder."""
        self.sync()
        if isinstance(number := self.file.name, int):
            # Only with a src_dir_fd, which is not used here, does Python follow the link.
            os.link(f"{_DESCRIPTORS}/{number}", self._draft, src_dir_fd=number)
        os.replace(self._draft, instead or self._target)

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        with contextlib.suppress(OSError):
            self.file.close()
        self._draft.unlink(missing_ok=True)
        if isinstance(error, OSError) and error.errno:
            names = (error.filename, error.filename2)
            if error.filename is None or str(self._draft) in map(str, names):
                error.filename = self._name


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Whatever happens, the file holds either what it held before or all of `data`."""
    with Draft(path) as draft:
        draft.file.write(data)
        draft.publish()


@contextlib.contextmanager
def sole_writer(path: str | os.PathLike[str], rival: str = "simulation") -> Iterator[None]:
    """Keep other runs off `path`. The system lifts the lock of a run that is killed."""
    target = writable_target(path)
    lock_path = target.with_name(f".{target.name[:200]}.lock")
    with open(lock_path, "ab") as lock:
        if _lock(lock) is False:  # Without locks, writes are still atomic.
            raise ValueError(f"{path}: another {rival} is writing this file")
        try:
            yield
        finally:
            lock_path.unlink(missing_ok=True)
