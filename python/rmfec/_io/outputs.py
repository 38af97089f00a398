# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes samples as their file's name says: raw, SigMF, a SigMF archive or WAV."""

from __future__ import annotations

import contextlib
import hashlib
import os
import sys
import tarfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, Literal, NamedTuple

from rmfec._io import sigmf, wav
from rmfec._io.files import Draft, writable_target, write_atomically
from rmfec._io.recording import named_metadata, sigmf_pair
from rmfec._io.samples import SampleFormat, Samples
from rmfec._io.streams import STANDARD_STREAM, is_stream

Write = Callable[[Samples], None]
_Kind = Literal["raw", "pair", "archive", "wav", "rf64"]
_KINDS: dict[str, _Kind] = {".wav": "wav", ".rf64": "rf64", sigmf.ARCHIVE_SUFFIX: "archive"}


class Output(NamedTuple):
    kind: _Kind
    path: Path
    format: SampleFormat
    meta_path: Path | None = None

    @staticmethod
    def named(path: Path, given: SampleFormat | None) -> Output:
        if path.is_dir() and not is_stream(path):
            raise ValueError(f"{path} is a folder; give a name for the recording")
        kind = _KINDS.get(path.suffix.lower())
        sample_format = given or SampleFormat.named("ci16" if kind in ("wav", "rf64") else "cf32")
        if by_name := named_metadata(path):
            if given not in (None, by_name.format):
                raise ValueError(f"--format {sample_format.datatype} contradicts the name {path}")
            return Output("raw", path, by_name.format)
        if is_stream(path):
            if kind:
                raise ValueError(f"{path} is a pipe or a device, which takes only raw samples")
            return Output("raw", path, sample_format)
        if kind not in ("wav", "rf64") and sample_format.bits == 24:
            raise ValueError("SigMF has no 24-bit samples; write a WAV file")
        if kind:
            return Output(kind, path, sample_format)
        meta_path, data_path = sigmf_pair(path)
        return Output("pair", data_path, sample_format, meta_path)

    @property
    def files(self) -> list[Path]:
        """The regular files that it writes."""
        return [path for path in (self.path, self.meta_path) if path and not is_stream(path)]

    def check(self, metadata: sigmf.Metadata) -> None:
        for path in self.files:
            writable_target(path)
        if self.kind in ("wav", "rf64"):
            wav.subtype_for(metadata)


class _Tally:
    """Writes raw samples, and keeps what SigMF says about them."""

    def __init__(self, file: BinaryIO, metadata: sigmf.Metadata, *, hashed: bool) -> None:
        self._file, self._metadata = file, metadata
        self._digest = hashlib.sha512() if hashed else None
        self.size = 0

    def write(self, samples: Samples) -> None:
        data = self._metadata.format.write(samples)
        self._file.write(data)
        self._file.flush()
        self.size += len(data)
        if self._digest:
            self._digest.update(data)

    def document(self) -> bytes:
        assert self._digest
        samples = self.size // self._metadata.format.size
        done = replace(self._metadata, sha512=self._digest.hexdigest(), samples=samples)
        return sigmf.dump(done).encode()


def _tar_header(name: str, size: int) -> bytes:
    """Its length does not depend on `size`, so it can be written again once that is known."""
    member = tarfile.TarInfo(name)
    member.size, member.mtime, member.pax_headers = size, int(time.time()), {"size": f"{size:020}"}
    return member.tobuf(tarfile.PAX_FORMAT)


@contextlib.contextmanager
def _archive(file: BinaryIO, stem: str, metadata: sigmf.Metadata) -> Iterator[Write]:
    name = f"{stem}/{stem}"
    file.write(_tar_header(name + sigmf.DATA_SUFFIX, 0))
    tally = _Tally(file, metadata, hashed=True)
    yield tally.write
    document = tally.document()
    file.write(bytes(-tally.size % tarfile.BLOCKSIZE))
    file.write(_tar_header(name + sigmf.META_SUFFIX, len(document)) + document)
    file.write(bytes(-len(document) % tarfile.BLOCKSIZE + 2 * tarfile.BLOCKSIZE))
    file.seek(0)
    file.write(_tar_header(name + sigmf.DATA_SUFFIX, tally.size))


def _open_in_place(path: Path) -> BinaryIO:
    if str(path) == STANDARD_STREAM:
        if sys.stdout.isatty():
            raise ValueError("standard output is a terminal; pipe the samples somewhere")
        return open(os.dup(sys.stdout.fileno()), "wb")
    return path.open("wb")


@contextlib.contextmanager
def open_output(
    output: Output, metadata: sigmf.Metadata, *, samples: int | None = None
) -> Iterator[Write]:
    """Write about this many `samples`, and replace the old files only when all has gone well.

    Without a number, it writes in place, so that others can read each piece at once.
    """
    output.check(metadata)
    with contextlib.ExitStack() as files:
        draft = None
        if samples is None or is_stream(output.path):
            file = files.enter_context(_open_in_place(output.path))
            if output.meta_path:
                write_atomically(output.meta_path, sigmf.dump(metadata).encode())
        else:
            draft = files.enter_context(Draft(output.path))
            file = draft.file

        tally = _Tally(file, metadata, hashed=output.kind == "pair")
        if output.kind in ("wav", "rf64"):
            large = (samples or 0) * metadata.format.size > wav.MAX_RIFF_BYTES
            with wav.writer(file.fileno(), metadata, rf64=large or output.kind == "rf64") as write:
                yield write
        elif output.kind == "archive":
            with _archive(file, output.path.stem, metadata) as write:
                yield write
        else:
            yield tally.write

        # Both files of a pair are on the disk before either replaces an old one.
        if draft:
            draft.sync()
        if output.meta_path:
            write_atomically(output.meta_path, tally.document())
        if draft:
            draft.publish()
