# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the samples of a recording and reads them in pieces."""

from __future__ import annotations

import contextlib
import hashlib
import io
import re
import tarfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from rmfec.files.recordings import sigmf, wav
from rmfec.files.recordings.samples import COMMON_FORMATS, SampleFormat, Samples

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
    metadata: sigmf.Metadata
    #: None for a sound file such as FLAC. Its `size` is that of the floats decoded from it.
    offset: int | None
    size: int
    #: What is wrong with the file, if opening it already shows it.
    fault: str | None = None
    is_sound_file: bool = False
    #: The bytes, if they came through a pipe.
    kept: bytes | None = None

    @property
    def samples(self) -> int:
        return self.size // self.metadata.format.size

    def as_format(self, other: SampleFormat) -> Recording:
        return replace(self, metadata=replace(self.metadata, format=other, samples=0))

    def _blocks(self, first: int, step: int) -> Iterator[bytes]:
        with self.path.open("rb", 0) if self.kept is None else io.BytesIO(self.kept) as file:
            if self.offset is None:
                data = bytearray()
                for part in wav.decode(file, first // self.metadata.format.size):
                    data += part
                    if len(data) >= step:
                        yield bytes(data)
                        data.clear()
                yield bytes(data)
            else:
                file.seek(self.offset + first)
                for done in range(first, self.size, step):
                    yield file.read(min(step, self.size - done))

    def read_bytes(self, first: int, count: int) -> bytes:
        return next(self._blocks(first, count), b"")[:count] if count > 0 else b""

    def read(self, first: int, count: int) -> Samples:
        """Return up to `count` samples."""
        size = self.metadata.format.size
        return self.metadata.format.read(self.read_bytes(first * size, count * size))

    def pieces(self, faults: list[str]) -> Iterator[Samples]:
        """Yield all the samples, and at their end add what is wrong with the data to `faults`."""
        metadata, digest = self.metadata, hashlib.sha512()
        step = _PIECE_BYTES - _PIECE_BYTES % metadata.format.size
        for data in self._blocks(0, step):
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
    return Recording(data_path, metadata, metadata.header_bytes, size)


def _open_archive(path: Path) -> Recording:
    files = {}
    try:
        with tarfile.open(path, "r:") as archive:
            with contextlib.suppress(tarfile.ReadError):  # What precedes a cut still serves.
                for member in filter(tarfile.TarInfo.isfile, archive):
                    files[member.name] = member
            names = [name for name in files if name.endswith(sigmf.DATA_SUFFIX)]
            if len(names) != 1:
                raise ValueError(f"the archive holds {len(names)} recordings, and must hold one")
            meta = files.get(names[0].removesuffix(sigmf.DATA_SUFFIX) + sigmf.META_SUFFIX)
            if meta is None or (file := archive.extractfile(meta)) is None:
                raise ValueError("the archive is truncated, or has no metadata")
            metadata = sigmf.parse(file.read(sigmf.MAX_META_BYTES + 1))
    except tarfile.TarError as error:
        raise ValueError(f"it is truncated, or not a SigMF archive ({error})") from None
    data = files[names[0]]
    size = min(data.size, _size(path) - data.offset_data)
    return Recording(path, metadata, data.offset_data, size)


def named_metadata(path: Path) -> sigmf.Metadata | None:
    """Return what the name of a file of raw samples says about them."""
    if gqrx := _GQRX_NAME.search(path.name):
        return sigmf.Metadata(SampleFormat.named("cf32"), sample_rate=float(gqrx[1] or 0) or None)
    # RF64 is the large kind of WAV, and only by chance also SigMF's name for real doubles.
    by_suffix = path.suffix.lower() != ".rf64" and SampleFormat.find(path.suffix[1:])
    return sigmf.Metadata(by_suffix) if by_suffix else None


def _open_single(path: Path, given: SampleFormat | None) -> Recording:
    size, raw = _size(path), named_metadata(path) or (given and sigmf.Metadata(given))
    with path.open("rb", buffering=0) as file:
        start = file.read(wav.MAGIC_BYTES)
        for magic, what in _OTHER_FILES.items():
            if start.startswith(magic):
                raise ValueError(f"it is {what}")
        is_sound = wav.MAGIC.match(start) or path.suffix.lower() == ".mp3"
        if raw and not is_sound:
            return Recording(path, raw, 0, size)
        try:
            return Recording(path, *wav.read_header(file, given), is_sound_file=True)
        except wav.NoSoundError:
            if is_sound:
                raise
    raise ValueError(
        f"it has no {sigmf.META_SUFFIX} file or sound file's header, and its name does not tell "
        f"its sample format; give --format {', '.join(COMMON_FORMATS)}, audio or any SigMF datatype"
    )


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
