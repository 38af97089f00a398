# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF metadata, of which we need a few fields."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any

from rmfec._io.samples import SampleFormat

META_SUFFIX, DATA_SUFFIX, ARCHIVE_SUFFIX = ".sigmf-meta", ".sigmf-data", ".sigmf"
MAX_META_BYTES = 1 << 26


@dataclass(frozen=True)
class Metadata:
    """What is known about a recording. A raw file has only a format."""

    format: SampleFormat
    code: str | None = None
    sps: int | None = None
    sha512: str | None = None
    #: The samples that the annotations cover, and that the data must therefore have.
    samples: int = 0
    #: For data that is not a plain .sigmf-data file: its name, and the bytes around its samples.
    dataset: str | None = None
    header_bytes: int = 0
    trailing_bytes: int = 0


def dump(metadata: Metadata, sample_rate: float) -> str:
    document = {
        "global": {
            "core:version": "1.0.0",
            "core:datatype": metadata.format.datatype,
            "core:sample_rate": sample_rate,
            "core:sha512": metadata.sha512,
            "core:recorder": "rmfec tx",
            "core:extensions": [{"name": "rmfec", "version": "1.0.0", "optional": True}],
            **({"rmfec:code": metadata.code} if metadata.code else {}),
            "rmfec:sps": metadata.sps,
        },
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


def parse(text: bytes) -> Metadata:
    """Read a .sigmf-meta file. Raise ValueError, naming the cause, if it cannot be used."""
    if len(text) > MAX_META_BYTES:
        raise ValueError(f"the metadata is larger than {MAX_META_BYTES >> 20} MiB")
    try:
        try:
            document = json.loads(text)
        except UnicodeDecodeError:  # Only comments can be in another encoding.
            document = json.loads(text.decode("latin-1"))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"the metadata is not valid JSON ({error})") from None

    top = _field(document, "global", dict, {})
    datatype = _field(top, "core:datatype", str)
    if datatype is None:
        raise ValueError("the metadata has no core:datatype")
    if (channels := _field(top, "core:num_channels", int, 1)) != 1:
        raise ValueError(f"the recording has {channels} channels, and only one can be read")
    captures = _field(document, "captures", list, [])
    headers = [_field(capture, "core:header_bytes", int, 0) for capture in captures] or [0]
    if any(headers[1:]):
        raise ValueError("headers between the captures (core:header_bytes) cannot be read")
    ends = [
        _field(note, "core:sample_start", int, 0) + _field(note, "core:sample_count", int, 0)
        for note in _field(document, "annotations", list, [])
    ]
    return Metadata(
        format=SampleFormat.named(datatype),
        code=_field(top, "rmfec:code", str),
        sps=_field(top, "rmfec:sps", int),
        sha512=_field(top, "core:sha512", str),
        samples=max(ends, default=0) - _field(top, "core:offset", int, 0),
        dataset=_field(top, "core:dataset", str),
        header_bytes=headers[0],
        trailing_bytes=_field(top, "core:trailing_bytes", int, 0),
    )
