# SPDX-License-Identifier: GPL-3.0-or-later
"""Sound files. One channel is audio on a carrier, and two are I and Q, or such audio twice."""

from __future__ import annotations

import contextlib
import json
import os
import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from rmfec.files.recordings.samples import SampleFormat, Samples
from rmfec.files.recordings.sigmf import MAX_RATE, Metadata, number_field

MAGIC_BYTES = 48
TRUNCATED = "the recording is truncated: its header promises more samples"
#: The sizes in a plain WAV header have 32 bits.
MAX_RIFF_BYTES = 2**32 - 2**16
#: Starts that raw samples are too unlikely to have. libsndfile knows more, but by fewer bytes.
MAGIC = re.compile(
    rb"RIFF|RIFX|RF64|BW64|riff\.\x91|fLaC|OggS|FORM....AIF|caff\0|\.snd|ID3[\2-\4]"
    rb"|\xff.{12,35}(LAME|Xing|Info)",
    re.DOTALL,
)
# hackrf_transfer -w fills in the sizes and the sample rate only when it ends. The groups are the
# coding with the channels, and the bits. airspy_rx -w leaves those at 0 too.
_UNFINISHED = re.compile(rb"RIFF\0{4}WAVEfmt \x10\0\0\0(....)\0{8}..(..)data\0{4}", re.DOTALL)
_PLAIN_CONTAINERS = ("WAV", "WAVEX", "RF64", "W64", "AU")
_SUBTYPES = {"PCM_U8": "u8", "PCM_S8": "i8", "FLOAT": "f32", "DOUBLE": "f64"}
_SUBTYPES |= {f"PCM_{bits}": f"i{bits}" for bits in (16, 24, 32)}
_CUT_SHORT = re.compile(
    r"(data|Data Size|SSND) *: \d+ \(should be|does not match value from 'ds64'|end-of-stream bit"
)
# The comment holds the symbol rate and not sps, so it stays true when a tool resamples the file.
_COMMENT_VERSION = 1
# A read that meets the cut in a FLAC file gives nothing, so each is short.
_DECODED_FRAMES = 512
# So much may follow the sound in a compressed file.
_TAG_BYTES = 4096


class Header(NamedTuple):
    metadata: Metadata
    #: Where the samples start, or None if they are coded. `size` is in bytes, once decoded.
    offset: int | None
    size: int
    fault: str | None = None


class NoSoundError(ValueError):
    """libsndfile cannot open the file."""


@contextlib.contextmanager
def _opened(file: BinaryIO) -> Iterator[Any]:
    try:
        import soundfile
    except (ImportError, OSError):
        raise ImportError("sound files need soundfile (on Debian, python3-soundfile)") from None

    file.seek(0)
    try:  # libsndfile closes the descriptor of a file that it refuses, whatever it is told.
        sound = soundfile.SoundFile(os.dup(file.fileno()))
    except RuntimeError as error:
        cause = str(error).rpartition(": ")[2]
        raise NoSoundError(f"it is a WAV file or the like, but cannot be read: {cause}") from None
    with sound:
        yield sound


def _with_comment(metadata: Metadata, comment: str) -> Metadata:
    try:
        fields = json.loads(comment)
        if fields["rmfec:version"] != _COMMENT_VERSION:
            return metadata
    except (ValueError, TypeError, KeyError, RecursionError):
        return metadata  # It is someone else's.
    symbol_rate, code = number_field(fields, "rmfec:symbol_rate", 1e-9), fields.get("rmfec:code")
    assert metadata.sample_rate
    return replace(
        metadata,
        code=code if isinstance(code, str) else None,
        sps=metadata.sample_rate / symbol_rate if symbol_rate else None,
        center=number_field(fields, "rmfec:center", -MAX_RATE),
    )


def read_header(file: BinaryIO, given: SampleFormat | None = None) -> Header:
    """`file` is unbuffered. A `given` format serves only if the header has none."""
    start, end = os.pread(file.fileno(), MAGIC_BYTES, 0), os.fstat(file.fileno()).st_size
    if killed := _UNFINISHED.match(start):
        stored = SampleFormat("u", 8) if killed.groups() == (b"\1\0\2\0", b"\x08\0") else given
        if stored is None:
            raise ValueError("its recorder was killed before it wrote the header; give --format")
        size = end - killed.end()
        return Header(Metadata(stored), killed.end(), size - size % stored.size)
    with _opened(file) as sound:
        if sound.channels > 2:
            raise ValueError(f"it has {sound.channels} channels; give I and Q, or audio")
        offset, real = file.tell(), sound.channels == 1
        plain = sound.format in _PLAIN_CONTAINERS and sound.subtype in _SUBTYPES
        order = "_be" if plain and start.startswith((b"RIFX", b".snd")) else ""
        stored = SampleFormat.named(
            "cr"[real] + _SUBTYPES[sound.subtype if plain else "FLOAT"] + order
        )
        metadata = Metadata(stored, sample_rate=float(sound.samplerate), stereo=not real)
        metadata = _with_comment(metadata, sound.comment)
        size, container = sound.frames * stored.size, sound.format
        fault = TRUNCATED if _CUT_SHORT.search(sound.extra_info) else None
    if not plain:  # Only decoding tells how much there is. An MP3 header may be an estimate.
        decoded, is_known = sum(map(len, decode(file, 0))), size < 2**62
        if container in ("FLAC", "OGG", "MP3") and end - file.tell() > _TAG_BYTES:
            fault = "libsndfile stops before the recording's end; convert it to WAV with ffmpeg"
        elif (decoded < size and container != "MP3") if is_known else container == "OGG":
            fault = TRUNCATED
        return Header(metadata, None, decoded, fault)
    # A recorder that was killed leaves the size of an earlier moment, and past 4 GiB it wraps.
    after, rest = offset + size + size % 2, end - offset
    chunk = re.match(rb"[A-Za-z_][\w ]{3}(....)", os.pread(file.fileno(), 8, after), re.DOTALL)
    is_chunk = chunk and after + 8 + int.from_bytes(chunk[1], "little") <= end
    if after < end and container != "W64" and not is_chunk:
        return Header(metadata, offset, rest - rest % stored.size)
    return Header(metadata, offset, min(size, rest), fault)


def decode(file: BinaryIO, first: int) -> Iterator[bytes]:
    """Yield little-endian floats from frame `first` to the end, or to a cut."""
    with _opened(file) as sound, contextlib.suppress(RuntimeError):
        if first:
            sound.seek(first)
        # Or soundfile seeks after every read, which garbles MP3 and fails in a cut file.
        sound.seekable = lambda: False
        while (frames := sound.read(_DECODED_FRAMES, "float32")).size:
            yield frames.astype("<f4").tobytes()


def stored_as(metadata: Metadata) -> SampleFormat:
    """Return the format of the samples in a WAV file, or refuse what one cannot hold."""
    stored, rate = metadata.format, metadata.sample_rate or 0
    if stored.bits == 8:
        stored = replace(stored, kind="u")
    if f"{stored.kind}{stored.bits}" not in _SUBTYPES.values() or stored.big_endian:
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
