# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing files that are never left half done."""

import contextlib
import errno
import fcntl
import os
import stat
from collections.abc import Iterator
from pathlib import Path


def writable_target(path: str | os.PathLike[str]) -> Path:
    """The file behind any links, after the checks that can be made before a long run."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise ValueError(f"{path}: this is a folder or a device; name a file to write")
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "its folder does not exist", os.fspath(path))
    if not all(os.access(part, os.W_OK) for part in (target.parent, target) if part.exists()):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), os.fspath(path))
    return target


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Whatever happens, the file holds either what it held before or all of `data`."""
    target = writable_target(path)
    draft = target.with_name(f".{target.name[:50]}.{os.urandom(4).hex()}.part")
    try:
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            with contextlib.suppress(FileNotFoundError):
                os.chmod(draft, stat.S_IMODE(target.stat().st_mode))
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error
    finally:
        draft.unlink(missing_ok=True)


@contextlib.contextmanager
def sole_writer(path: str | os.PathLike[str]) -> Iterator[None]:
    """Keep other runs off `path`. The system lifts the lock of a run that is killed."""
    target = writable_target(path)
    lock_path = target.with_name(f".{target.name[:200]}.lock")
    with open(lock_path, "ab") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ValueError(f"{path}: another simulation is writing this file") from None
        except OSError:
            pass  # Some cluster file systems have no locks. Writes are still atomic there.
        try:
            yield
        finally:
            lock_path.unlink(missing_ok=True)
