# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the samples of a recording and reads them in pieces."""

from __future__ import annotations

import hashlib
import re
import tarfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from rmfec._io import sigmf, wav
from rmfec._io.samples import COMMON_FORMATS, SampleFormat, Samples

_PIECE_BYTES = 1 << 20
# gqrx_DATE_TIME_FREQUENCY_RATE_fc.raw. People often change its start.
_GQRX_NAME = re.compile(r"(?:_([1-9][0-9]{0,11}))?_fc(?:[ _.(-].*)?\.raw$", re.IGNORECASE)
_OTHER_FILES = {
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
    #: What is wrong with the file, if its header already shows it.
    fault: str | None = None
    is_sound_file: bool = False

    @property
    def samples(self) -> int:
        return self.size // self.metadata.format.size

    def as_format(self, other: SampleFormat) -> Recording:
        return replace(self, metadata=replace(self.metadata, format=other, samples=0))

    def read_bytes(self, first: int, count: int) -> bytes:
        with self.path.open("rb") as file:
            file.seek(self.offset + first)
            return file.read(max(0, min(count, self.size - first)))

    def read(self, first: int, count: int) -> Samples:
        """Return up to `count` samples."""
        size = self.metadata.format.size
        return self.metadata.format.read(self.read_bytes(first * size, count * size))

    def pieces(self, faults: list[str]) -> Iterator[Samples]:
        """Yield all the samples, and at their end add what is wrong with the data to `faults`."""
        metadata, digest = self.metadata, hashlib.sha512()
        step = _PIECE_BYTES - _PIECE_BYTES % metadata.format.size
        for done in range(0, self.size, step):
            data = self.read_bytes(done, step)
            if metadata.sha512:
                digest.update(data)
            yield metadata.format.read(data)

        samples, spare = divmod(self.size, metadata.format.size)
        name = metadata.format.datatype
        hashed = metadata.sha512 and not (metadata.header_bytes or metadata.trailing_bytes)
        intact = digest.hexdigest() == (metadata.sha512 or "").strip().lower()
        cause = "mislabelled" if intact else "truncated"
        if self.fault:
            faults.append(self.fault)
        elif samples < metadata.samples:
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


class _CodedRecording(Recording):
    """A sound file such as FLAC. Its `size` is that of the floats that libsndfile makes of it."""

    def read_bytes(self, first: int, count: int) -> bytes:
        size = self.metadata.format.size
        return wav.decode(self.path, first // size, min(count, self.size - first) // size)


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


def named_metadata(path: Path) -> sigmf.Metadata | None:
    """Return what the name of a file of raw samples says about them."""
    if gqrx := _GQRX_NAME.search(path.name):
        return sigmf.Metadata(SampleFormat.named("cf32"), sample_rate=float(gqrx[1] or 0) or None)
    # RF64 is the large kind of WAV, and only by chance also SigMF's name for real doubles.
    by_suffix = path.suffix.lower() != ".rf64" and SampleFormat.find(path.suffix[1:])
    return sigmf.Metadata(by_suffix) if by_suffix else None


def _open_single(path: Path, given: SampleFormat | None) -> Recording:
    size = _size(path)
    with path.open("rb") as file:
        start = file.read(wav.MAGIC_BYTES)
    if wav.is_sound_file(start):
        header = wav.read_header(path)
        kind = _CodedRecording if header.offset is None else Recording
        return kind(path, header.offset or 0, header.size, header.metadata, header.fault, True)
    for magic, what in _OTHER_FILES.items():
        if start.startswith(magic):
            raise ValueError(f"it is {what}")
    metadata = named_metadata(path) or (sigmf.Metadata(given) if given else None)
    if metadata is None:
        raise ValueError(
            f"it has no {sigmf.META_SUFFIX} file or WAV header, and its name does not tell its "
            f"sample format; give --format {', '.join(COMMON_FORMATS)}"
        )
    return Recording(path, 0, size, metadata)


def open_recording(path: Path, given: SampleFormat | None = None) -> Recording:
    """Open a SigMF pair or archive, a sound file or a raw file. A `given` format overrules."""
    meta_path, data_path = sigmf_pair(path)
    try:
        if path.is_file() and path.suffix.lower() == sigmf.ARCHIVE_SUFFIX:
            recording = _open_archive(path)
        elif meta_path.exists() and (path in (meta_path, data_path) or not path.is_file()):
            recording = _open_pair(meta_path, data_path)
        else:
            recording = _open_single(path, given)
        if recording.size <= 0:
            raise ValueError("the recording is empty")
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    # A sound file's header is not overruled: programs write it, and it is never mislabelled.
    if given is None or given == recording.metadata.format or recording.is_sound_file:
        return recording
    return recording.as_format(given)
