# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the samples of a recording and reads them in pieces."""

from __future__ import annotations

import hashlib
import tarfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rmfec._io import sigmf
from rmfec._io.samples import COMMON_FORMATS, SampleFormat

_PIECE_BYTES = 1 << 20
_OTHER_FILES = {
    b"RIFF": "a WAV file; convert it to raw samples, for instance with sox",
    b"RF64": "a WAV file; convert it to raw samples, for instance with sox",
    b"\x1f\x8b\x08": "compressed with gzip; unpack it",
    b"\xfd7zXZ": "compressed with xz; unpack it",
    b"PK\x03\x04": "a zip file; unpack it",
}


@dataclass(frozen=True)
class Recording:
    """`size` bytes of samples, from `offset` in the file at `path`."""

    path: Path
    offset: int
    size: int
    metadata: sigmf.Metadata

    def read(self, as_format: SampleFormat, first_byte: int, count: int) -> NDArray[np.complex64]:
        """Return up to `count` samples from about `first_byte`, in any format."""
        first_byte -= first_byte % as_format.size
        with self.path.open("rb") as file:
            file.seek(self.offset + first_byte)
            return as_format.read(file.read(min(count * as_format.size, self.size - first_byte)))

    def pieces(self, faults: list[str]) -> Iterator[NDArray[np.complex64]]:
        """Yield all the samples, and at their end add what is wrong with the data to `faults`."""
        metadata, digest = self.metadata, hashlib.sha512()
        with self.path.open("rb") as file:
            file.seek(self.offset)
            for done in range(0, self.size, _PIECE_BYTES):
                data = file.read(min(_PIECE_BYTES, self.size - done))
                if metadata.sha512:
                    digest.update(data)
                yield metadata.format.read(data)

        samples, spare = divmod(self.size, metadata.format.size)
        name = metadata.format.datatype
        hashed = metadata.sha512 and not (metadata.header_bytes or metadata.trailing_bytes)
        intact = digest.hexdigest() == (metadata.sha512 or "").strip().lower()
        cause = "mislabelled" if intact else "truncated"
        if samples < metadata.samples:
            faults.append(
                f"the recording is {cause}: it has {samples} {name} samples, "
                f"and its metadata describes {metadata.samples}"
            )
        elif spare:
            faults.append(
                f"the recording is truncated or not {name}: "
                f"its {self.size} bytes end within a sample"
            )
        elif hashed and not intact:
            faults.append("the recording is truncated or changed: it does not match its SHA-512")


def sigmf_pair(path: Path) -> tuple[Path, Path]:
    """Return the metadata and data files that a name stands for, with or without its suffix."""
    known = path.suffix.lower() in (sigmf.META_SUFFIX, sigmf.DATA_SUFFIX)
    base = str(path.with_suffix("") if known else path)
    return Path(base + sigmf.META_SUFFIX), Path(base + sigmf.DATA_SUFFIX)


def _size(path: Path) -> int:
    size = path.stat().st_size
    if not path.is_file():
        raise ValueError("it is not a regular file")
    return size


def _open_pair(meta_path: Path, data_path: Path) -> Recording:
    _size(meta_path)
    with meta_path.open("rb") as file:
        metadata = sigmf.parse(file.read(sigmf.MAX_META_BYTES + 1))
    if metadata.dataset:  # SigMF allows only a name in the same folder.
        data_path = meta_path.parent / Path(metadata.dataset).name
    size = _size(data_path) - metadata.header_bytes - metadata.trailing_bytes
    return Recording(data_path, metadata.header_bytes, size, metadata)


def _open_archive(path: Path) -> Recording:
    try:
        with tarfile.open(path, "r:") as archive:
            files = {member.name: member for member in archive if member.isfile()}
            names = [name for name in files if name.endswith(sigmf.DATA_SUFFIX)]
            if len(names) != 1:
                raise ValueError(f"the archive holds {len(names)} recordings, and must hold one")
            meta = files.get(names[0].removesuffix(sigmf.DATA_SUFFIX) + sigmf.META_SUFFIX)
            if meta is None or (file := archive.extractfile(meta)) is None:
                raise ValueError("the archive is truncated, or has no metadata")
            metadata = sigmf.parse(file.read(sigmf.MAX_META_BYTES + 1))
    except tarfile.TarError as error:
        raise ValueError(f"it is truncated, or not a SigMF archive ({error})") from None
    return Recording(path, files[names[0]].offset_data, files[names[0]].size, metadata)


def _open_raw(path: Path, given: SampleFormat | None) -> Recording:
    size = _size(path)
    with path.open("rb") as file:
        start = file.read(8)
    for magic, kind in _OTHER_FILES.items():
        if start.startswith(magic):
            raise ValueError(f"it is {kind}")
    sample_format = given or SampleFormat.find(path.suffix[1:])
    if sample_format is None:
        raise ValueError(
            f"it has no {sigmf.META_SUFFIX} file, and its name does not tell its sample format; "
            f"give --format {', '.join(COMMON_FORMATS)}"
        )
    return Recording(path, 0, size, sigmf.Metadata(sample_format))


def open_recording(path: Path, given: SampleFormat | None = None) -> Recording:
    """Open a SigMF pair or archive, or a raw file. A `given` format overrules their own."""
    meta_path, data_path = sigmf_pair(path)
    try:
        if path.is_file() and path.suffix.lower() == sigmf.ARCHIVE_SUFFIX:
            recording = _open_archive(path)
        elif meta_path.exists() and (path in (meta_path, data_path) or not path.is_file()):
            recording = _open_pair(meta_path, data_path)
        else:
            recording = _open_raw(path, given)
        if recording.size <= 0:
            raise ValueError("the recording is empty")
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if given is None or given == recording.metadata.format:
        return recording
    return replace(recording, metadata=replace(recording.metadata, format=given, samples=0))
