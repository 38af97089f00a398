# SPDX-License-Identifier: GPL-3.0-or-later
"""Sound files, through libsndfile. Two channels are I and Q, and one is audio on a carrier."""

from __future__ import annotations

import contextlib
import errno
import json
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from rmfec._io.samples import SampleFormat, Samples
from rmfec._io.sigmf import MAX_RATE, Metadata, number_field

MAGIC_BYTES = 16
#: The sizes in a plain WAV header have 32 bits.
MAX_RIFF_BYTES = 2**32 - 2**16
_MAGIC = re.compile(rb"RIFF|RIFX|RF64|BW64|riff\.\x91|fLaC|OggS|FORM....AIF|caff\0", re.DOTALL)
_PLAIN_CONTAINERS = ("WAV", "WAVEX", "RF64", "W64")
_SUBTYPES = {
    "PCM_U8": ("u", 8),
    "PCM_16": ("i", 16),
    "PCM_24": ("i", 24),
    "PCM_32": ("i", 32),
    "FLOAT": ("f", 32),
    "DOUBLE": ("f", 64),
}
_CUT_SHORT = re.compile(r"^data : \d+ \(should be|does not match value from 'ds64'", re.MULTILINE)
# The comment holds the symbol rate and not sps, so it stays true when a tool resamples the file.
_COMMENT_VERSION = 1


def _soundfile() -> Any:
    try:
        import soundfile
    except (ImportError, OSError):
        raise ImportError(
            "sound files need the Python package soundfile and libsndfile "
            "(on Debian, python3-soundfile)"
        ) from None
    return soundfile


def is_sound_file(start: bytes) -> bool:
    return _MAGIC.match(start) is not None


class Header(NamedTuple):
    metadata: Metadata
    #: Where the samples start, or None if they are coded. `size` is in bytes.
    offset: int | None
    size: int
    fault: str | None


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, int]]:
    with path.open("rb", buffering=0) as file:
        try:
            # libsndfile closes the descriptor of a file that it refuses, whatever it is told.
            with _soundfile().SoundFile(os.dup(file.fileno())) as sound:
                yield sound, file.tell()
        except RuntimeError as error:
            cause = str(error).rpartition(": ")[2]
            raise ValueError(f"it is a WAV file or the like, but cannot be read: {cause}") from None


def _with_comment(metadata: Metadata, comment: str) -> Metadata:
    try:
        fields = json.loads(comment)
        version = fields["rmfec:version"]
    except (ValueError, TypeError, KeyError, RecursionError):
        return metadata  # It is someone else's.
    if version != _COMMENT_VERSION:
        return metadata
    symbol_rate, code = number_field(fields, "rmfec:symbol_rate", 1e-9), fields.get("rmfec:code")
    assert metadata.sample_rate
    return replace(
        metadata,
        code=code if isinstance(code, str) else None,
        sps=metadata.sample_rate / symbol_rate if symbol_rate else None,
        center=number_field(fields, "rmfec:center", -MAX_RATE),
    )


def _is_chunk(path: Path, start: int) -> bool:
    with path.open("rb") as file:
        file.seek(start)
        head = file.read(8)
    fits = start + 8 + int.from_bytes(head[4:], "little") <= path.stat().st_size
    return fits and re.match(rb"[A-Za-z_][\w ]{3}", head) is not None


def read_header(path: Path) -> Header:
    with _opened(path) as (sound, offset):
        if sound.channels > 2:
            raise ValueError(f"it has {sound.channels} channels; give I and Q, or mono audio")
        plain = sound.format in _PLAIN_CONTAINERS and sound.subtype in _SUBTYPES
        kind, bits = _SUBTYPES[sound.subtype if plain else "FLOAT"]
        big_endian = plain and sound.endian == "BIG"
        sample_format = SampleFormat(kind, bits, big_endian and bits > 8, sound.channels == 1)
        metadata = Metadata(sample_format, sample_rate=float(sound.samplerate))
        metadata = _with_comment(metadata, sound.comment)
        size, log, container = sound.frames * sample_format.size, sound.extra_info, sound.format
    if not plain:
        if size >= 2**62:
            raise ValueError("its header does not give its length; convert it to WAV")
        return Header(metadata, None, size, None)
    rest = path.stat().st_size - offset
    # A recorder that was killed leaves the size of an earlier moment, and past 4 GiB it wraps.
    if size < rest and container != "W64" and not _is_chunk(path, offset + size + size % 2):
        return Header(metadata, offset, rest - rest % sample_format.size, None)
    fault = "the recording is truncated: its header promises more samples"
    return Header(metadata, offset, min(size, rest), fault if _CUT_SHORT.search(log) else None)


def decode(path: Path, first: int, count: int) -> bytes:
    """Return frames as little-endian floats."""
    with _opened(path) as (sound, _):
        sound.seek(first)
        return bytes(sound.read(max(count, 0), "float32").astype("<f4"))


def subtype_for(metadata: Metadata) -> str:
    """Return libsndfile's name for the samples, or refuse what a WAV file cannot hold."""
    sample_format, rate = metadata.format, metadata.sample_rate or 0
    wanted = ("u", 8) if sample_format.bits == 8 else (sample_format.kind, sample_format.bits)
    subtype = next((name for name, known in _SUBTYPES.items() if known == wanted), None)
    if subtype is None or sample_format.big_endian:
        raise ValueError(f"a WAV file cannot hold {sample_format.datatype} samples")
    if rate % 1 or not 1 <= rate * sample_format.size < 2**31:
        raise ValueError(
            f"a WAV file needs a whole sample rate and less than 2 GB a second, not {rate:.12g} Hz"
        )
    _soundfile()
    return subtype


@contextlib.contextmanager
def writer(
    descriptor: int, metadata: Metadata, *, rf64: bool
) -> Iterator[Callable[[Samples], None]]:
    assert metadata.sample_rate and metadata.sps
    sample_format = metadata.format
    comment = {
        "rmfec:version": _COMMENT_VERSION,
        "rmfec:symbol_rate": metadata.sample_rate / metadata.sps,
        "rmfec:center": metadata.center or 0,
        "rmfec:code": metadata.code,
    }

    def write(samples: Samples) -> None:
        sound.write(sample_format.parts(samples).reshape(-1, sample_format.channels))

    try:
        with _soundfile().SoundFile(
            os.dup(descriptor),
            "w",
            int(metadata.sample_rate),
            sample_format.channels,
            subtype_for(metadata),
            format="RF64" if rf64 else "WAV",
        ) as sound:
            # libsndfile passes over longer strings when it reads.
            if len(json.dumps(comment)) > 2000:
                comment["rmfec:code"] = None
            sound.comment = json.dumps(comment)
            yield write
    except (RuntimeError, AssertionError) as error:  # The latter is soundfile's short write.
        cause = str(error).rpartition(": ")[2] or "the disk may be full"
        raise OSError(errno.EIO, f"cannot be written: {cause}") from None
