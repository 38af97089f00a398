# SPDX-License-Identifier: GPL-3.0-or-later
"""The ways in which radios, sound cards and their tools store samples."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.complex64]

COMMON_FORMATS = ("cf32", "ci16", "ci8", "cu8", "ci32")
_ALIASES = {
    **dict.fromkeys(("fc32", "cfile", "complex"), "cf32"),
    **dict.fromkeys(("cs16", "sc16"), "ci16"),
    **dict.fromkeys(("cs8", "sc8"), "ci8"),
    "audio": "ri16",
}
_NAME = re.compile(r"([cr])(f32|f64|i24|[iu](?:8|16|32))(?:_([lb])e)?")


@dataclass(frozen=True)
class SampleFormat:
    """I and Q in turn, or one `real` number a sample. `kind` is NumPy's: f, i or u."""

    kind: str
    bits: int
    big_endian: bool = False
    real: bool = False

    @staticmethod
    def find(name: str) -> SampleFormat | None:
        """Return the format of a SigMF datatype or a tool's name for it, if it is one."""
        name = name.strip().lower()
        match = _NAME.fullmatch(_ALIASES.get(name, name))
        if match is None:
            return None
        bits = int(match[2][1:])
        return SampleFormat(match[2][0], bits, match[3] == "b" and bits > 8, match[1] == "r")

    @staticmethod
    def named(name: str) -> SampleFormat:
        found = SampleFormat.find(name)
        if found is None:
            raise ValueError(
                f"{name[:40]!r} is not a format of complex samples, "
                f"such as {', '.join(COMMON_FORMATS)}, or of audio, such as ri16"
            )
        return found

    @property
    def channels(self) -> int:
        return 1 if self.real else 2

    @property
    def size(self) -> int:
        """The bytes in a sample."""
        return self.channels * self.bits // 8

    @property
    def datatype(self) -> str:
        """Its name in SigMF."""
        order = "" if self.bits == 8 else "_be" if self.big_endian else "_le"
        return f"{'r' if self.real else 'c'}{self.kind}{self.bits}{order}"

    @property
    def full_scale(self) -> float:
        return 1.0 if self.kind == "f" else 2.0 ** (self.bits - 1) - 1

    @property
    def _zero(self) -> float:
        return (2**self.bits - 1) / 2 if self.kind == "u" else 0.0

    @property
    def _dtype(self) -> str:
        """A 24-bit number is handled as the top of a 32-bit one."""
        size = 4 if self.bits == 24 else self.bits // 8
        return f"{'>' if self.big_endian else '<'}{self.kind}{size}"

    @property
    def _top_bytes(self) -> slice:
        return slice(0, 3) if self.big_endian else slice(1, 4)

    def read(self, data: bytes) -> Samples:
        """Return the whole samples in `data`, with the full scale at 1."""
        count, scale = len(data) // self.size * self.channels, self.full_scale
        stored: NDArray[Any]
        if self.bits == 24:
            wide = np.zeros((count, 4), np.uint8)
            wide[:, self._top_bytes] = np.frombuffer(data, np.uint8, 3 * count).reshape(-1, 3)
            stored, scale = wide.view(self._dtype).ravel(), scale * 256
        else:
            stored = np.frombuffer(data, self._dtype, count)
        with np.errstate(over="ignore", invalid="ignore"):
            if self.kind == "u" and self.bits == 32:  # A float32 would round small values away.
                stored = stored - self._zero
            parts = stored.astype(np.float32)
            if self.kind == "u" and self.bits < 32:
                parts -= np.float32(self._zero)
            if self.kind != "f":
                parts *= np.float32(1 / scale)
            return parts.astype(np.complex64) if self.real else parts.view(np.complex64)

    def parts(self, samples: Samples) -> NDArray[np.float32]:
        """Return the numbers that stand for these samples. Audio is their real part."""
        return np.ascontiguousarray(samples.real) if self.real else samples.view(np.float32)

    def write(self, samples: Samples) -> bytes:
        """Return the bytes of samples below 1, which stands for the full scale."""
        parts: NDArray[Any] = self.parts(samples)
        if self.kind != "f":
            parts = np.rint(parts * self.full_scale + self._zero)
        if self.bits == 24:
            wide = (parts * 256).astype(self._dtype).view(np.uint8).reshape(-1, 4)
            return bytes(wide[:, self._top_bytes])
        return parts.astype(self._dtype).tobytes()


def guess_format(data: bytes) -> SampleFormat:
    """Tell the common formats apart by the values in some thousand bytes of samples."""
    raw = np.frombuffer(data, np.uint8, len(data) // 8 * 8).reshape(-1, 4)
    words = raw[raw.any(axis=1)]
    # Integers taken for floats have exponents near 0, near 255 or all over the range.
    exponents = words.view("<u4") >> 23 & 0xFF
    if not words.size or np.mean((exponents > 80) & (exponents < 150)) > 0.9:
        return SampleFormat.named("cf32")
    # BPSK straight from the transmitter has no Q, which shows how long a sample is.
    if not words[:, 2:].any():
        return SampleFormat.named("ci16")

    def steps(name: str) -> NDArray[np.complex128]:
        candidate = SampleFormat.named(name)
        return np.asarray(candidate.read(words.tobytes()) * candidate.full_scale, np.complex128)

    def bits(name: str) -> float:
        """The entropy of a Gaussian sample with this spread. The true format packs them best."""
        return float(np.log2(np.pi * np.e * (steps(name).var() + 1 / 6)))

    of_bytes = min(("cu8", "ci8"), key=lambda name: float(np.abs(steps(name)).mean()))
    # Bytes of I and Q are spread alike, even if clipped. The two halves of a word are not.
    even, odd = (np.bincount(words[:, n::2].ravel() >> 4, minlength=16) for n in (0, 1))
    alike = np.abs(even - odd).sum() < 0.1 * even.sum()
    no_q = (words[:, 1::2] == words[0, 1]).all()
    return SampleFormat.named(
        of_bytes if alike or no_q or bits(of_bytes) < bits("ci16") / 2 else "ci16"
    )
