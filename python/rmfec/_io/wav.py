# SPDX-License-Identifier: GPL-3.0-or-later
"""Sound files, through libsndfile. Two channels are I and Q, and one is audio on a carrier."""

from __future__ import annotations

import contextlib
import json
import os
import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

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
    padded = size + size % 2
    if padded < rest and container != "W64" and not _is_chunk(path, offset + padded):
        return Header(metadata, offset, rest - rest % sample_format.size, None)
    fault = "the recording is truncated: its header promises more samples"
    return Header(metadata, offset, min(size, rest), fault if _CUT_SHORT.search(log) else None)


def decode(path: Path, first: int, count: int) -> bytes:
    """Return frames as little-endian floats."""
    with _opened(path) as (sound, _):
        sound.seek(first)
        return bytes(sound.read(max(count, 0), "float32").astype("<f4"))


def stored_as(metadata: Metadata) -> SampleFormat:
    """Return the format of the samples in a WAV file, or refuse what one cannot hold."""
    stored, rate = metadata.format, metadata.sample_rate or 0
    if stored.bits == 8:
        stored = replace(stored, kind="u")
    if (stored.kind, stored.bits) not in _SUBTYPES.values() or stored.big_endian:
        raise ValueError(f"a WAV file cannot hold {stored.datatype} samples")
    if rate % 1 or not 1 <= rate * stored.size < 2**31:
        raise ValueError(
            f"a WAV file needs a whole sample rate and less than 2 GB a second, not {rate:.12g} Hz"
        )
    return stored


def encode(sample_format: SampleFormat, samples: Samples) -> bytes:
    if sample_format.bits != 8:
        return sample_format.write(samples)
    # Its bytes are unsigned, with the zero at 128 and not at an RTL-SDR's 127.5.
    return bytes(np.frombuffer(replace(sample_format, kind="i").write(samples), np.uint8) ^ 0x80)


def _chunk(name: bytes, body: bytes) -> bytes:
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


def header(metadata: Metadata, *, rf64: bool) -> bytes:
    """Return what precedes `metadata.samples` samples. Its length does not depend on their number.

    So a growing file can turn into RF64 (EBU Tech 3306). libsndfile does that only for
    WAVE_FORMAT_EXTENSIBLE, which simple readers refuse, and it hides the cause of a failed write.
    """
    assert metadata.sample_rate and metadata.sps
    stored, rate = stored_as(metadata), int(metadata.sample_rate)
    fields = {
        "rmfec:version": _COMMENT_VERSION,
        "rmfec:symbol_rate": rate / metadata.sps,
        "rmfec:center": metadata.center or 0,
        "rmfec:code": metadata.code,
    }
    if len(json.dumps(fields)) > 2000:  # libsndfile passes over longer strings.
        fields["rmfec:code"] = None
    comment = _chunk(b"LIST", b"INFO" + _chunk(b"ICMT", json.dumps(fields).encode() + b"\0"))
    coding = 3 if stored.kind == "f" else 1
    layout = coding, stored.channels, rate, rate * stored.size, stored.size, stored.bits
    chunks = _chunk(b"fmt ", struct.pack("<HHIIHH", *layout) + bytes(2 * (coding == 3))) + comment
    size, room = metadata.samples * stored.size, _chunk(b"JUNK", bytes(28))
    whole = len(b"WAVE" + chunks + room) + 8 + size + size % 2
    if rf64 or size > MAX_RIFF_BYTES:
        sizes = _chunk(b"ds64", struct.pack("<QQQI", whole, size, metadata.samples, 0))
        return b"RF64\xff\xff\xff\xffWAVE" + sizes + chunks + b"data\xff\xff\xff\xff"
    start = struct.pack("<4sI4s", b"RIFF", whole, b"WAVE")
    return start + chunks + room + struct.pack("<4sI", b"data", size)
