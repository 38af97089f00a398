# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF metadata, of which we need a few fields."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from typing import Any

from rmfec.files.recordings.samples import SampleFormat

META_SUFFIX, DATA_SUFFIX, ARCHIVE_SUFFIX = ".sigmf-meta", ".sigmf-data", ".sigmf"
MAX_META_BYTES = 1 << 26
MAX_RATE = 1e12


@dataclass(frozen=True)
class Metadata:
    """What is known about a recording. A raw file has only a format."""

    format: SampleFormat
    code: str | None = None
    sps: float | None = None
    #: Both in Hz.
    sample_rate: float | None = None
    center: float | None = None
    sha512: str | None = None
    #: The samples that the annotations cover, and that the data must therefore have.
    samples: int = 0
    #: For data that is not a plain .sigmf-data file: its name, and the bytes around its samples.
    dataset: str | None = None
    header_bytes: int = 0
    trailing_bytes: int = 0
    #: Whether I and Q may instead be the left and right of a sound card.
    stereo: bool = False


def dump(metadata: Metadata) -> str:
    fields = {
        "core:version": "1.0.0",
        "core:datatype": metadata.format.datatype,
        "core:sample_rate": metadata.sample_rate,
        "core:sha512": metadata.sha512,
        "core:recorder": "rmfec tx",
        "core:extensions": [{"name": "rmfec", "version": "1.1.0", "optional": True}],
        "rmfec:code": metadata.code,
        "rmfec:sps": int(metadata.sps) if metadata.sps and metadata.sps % 1 == 0 else metadata.sps,
        "rmfec:center": metadata.center or None,
    }
    document = {
        "global": {key: value for key, value in fields.items() if value is not None},
        "captures": [{"core:sample_start": 0}],
        "annotations": [
            {"core:sample_start": 0, "core:sample_count": metadata.samples, "core:label": "bursts"}
        ],
    }
    return json.dumps(document, indent=2) + "\n"


def _field(section: Any, key: str, kind: type, default: Any = None) -> Any:
    if not isinstance(section, dict):
        raise ValueError(f"what should hold {key} is not a JSON object")
    value = section.get(key)
    if value is None:
        return default
    if kind is int and isinstance(value, float) and value.is_integer():
        value = int(value)
    if (isinstance(value, int) and not 0 <= value < 2**63) or type(value) is not kind:
        expected = {int: "a count", str: "a string", list: "a list", dict: "an object"}[kind]
        raise ValueError(f"{key} must be {expected}, not {str(value)[:40]!r}")
    return value


def number_field(section: dict[str, Any], key: str, least: float) -> float | None:
    value = section.get(key)
    if value is None:
        return None
    if type(value) not in (int, float) or not least <= value <= MAX_RATE:
        raise ValueError(f"{key} must be {least:g} to {MAX_RATE:g}, not {str(value)[:40]!r}")
    return float(value)


def _sample_rate(top: dict[str, Any]) -> float | None:
    """A rate that makes no sense counts as none, as the samples can be decoded without it."""
    try:
        rate = float(top["core:sample_rate"])
    except (KeyError, TypeError, ValueError, OverflowError):
        return None
    return rate if 1 <= rate <= MAX_RATE else None


def _format(top: dict[str, Any]) -> SampleFormat:
    datatype = _field(top, "core:datatype", str)
    if datatype is None:
        raise ValueError("the metadata has no core:datatype")
    found = SampleFormat.named(datatype)
    # The sigmf package copies the unsigned bytes of an 8-bit WAV file, and calls them signed.
    if found.bits == 8 and top.get("core:recorder") == "Official SigMF WAV converter":
        found = replace(found, kind="u")
    channels = _field(top, "core:num_channels", int, 1)
    if channels == 2 and found.real:
        return replace(found, real=False)
    if channels != 1:
        raise ValueError(
            f"the recording has {channels} channels; only one, or I and Q as two, can be read"
        )
    return found


def parse(text: bytes) -> Metadata:
    """Read a .sigmf-meta file. Raise ValueError, naming the cause, if it cannot be used."""
    if len(text) > MAX_META_BYTES:
        raise ValueError(f"the metadata is larger than {MAX_META_BYTES >> 20} MiB")
    try:
        document = json.loads(text.decode(json.detect_encoding(text), "replace"))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"the metadata is not valid JSON ({error})") from None

    top = _field(document, "global", dict, {})
    sample_format = _format(top)
    captures = _field(document, "captures", list, [])
    headers = [_field(capture, "core:header_bytes", int, 0) for capture in captures] or [0]
    if any(headers[1:]):
        raise ValueError("headers between the captures (core:header_bytes) cannot be read")
    ends = [
        _field(note, "core:sample_start", int, 0) + _field(note, "core:sample_count", int, 0)
        for note in _field(document, "annotations", list, [])
    ]
    return Metadata(
        format=sample_format,
        code=_field(top, "rmfec:code", str),
        sps=number_field(top, "rmfec:sps", 0),
        sample_rate=_sample_rate(top),
        center=number_field(top, "rmfec:center", -MAX_RATE),
        sha512=_field(top, "core:sha512", str),
        samples=max(ends, default=0) - _field(top, "core:offset", int, 0),
        dataset=_field(top, "core:dataset", str),
        header_bytes=headers[0],
        trailing_bytes=_field(top, "core:trailing_bytes", int, 0),
        stereo=top.get("core:num_channels") == 2,
    )
