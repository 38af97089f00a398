# SPDX-License-Identifier: GPL-3.0-or-later
"""The ways in which radios and their tools store complex samples."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

COMMON_FORMATS = ("cf32", "ci16", "ci8", "cu8")
_ALIASES = {
    **dict.fromkeys(("fc32", "cfile", "complex"), "cf32"),
    **dict.fromkeys(("cs16", "sc16"), "ci16"),
    **dict.fromkeys(("cs8", "sc8"), "ci8"),
}
_NAME = re.compile(r"c(f32|f64|[iu](?:8|16|32))(?:_([lb])e)?")


@dataclass(frozen=True)
class SampleFormat:
    """I and Q in turn, each as one number of the type `part`."""

    part: np.dtype[Any]

    @staticmethod
    def find(name: str) -> SampleFormat | None:
        """Return the format of a SigMF datatype or a tool's name for it, if it is one."""
        name = name.strip().lower()
        match = _NAME.fullmatch(_ALIASES.get(name, name))
        if match is None:
            return None
        order = ">" if match[2] == "b" else "<"
        return SampleFormat(np.dtype(f"{order}{match[1][0]}{int(match[1][1:]) // 8}"))

    @staticmethod
    def named(name: str) -> SampleFormat:
        found = SampleFormat.find(name)
        if found is None:
            raise ValueError(
                f"{name[:40]!r} is not a format of complex samples, "
                f"such as {', '.join(COMMON_FORMATS)}"
            )
        return found

    @property
    def size(self) -> int:
        """The bytes in a sample."""
        return 2 * self.part.itemsize

    @property
    def datatype(self) -> str:
        """Its name in SigMF."""
        order = {"<": "_le", ">": "_be", "|": ""}[self.part.str[0]]
        return f"c{self.part.kind}{8 * self.part.itemsize}{order}"

    @property
    def _zero(self) -> float:
        return np.iinfo(self.part).max / 2 if self.part.kind == "u" else 0.0

    def read(self, data: bytes) -> NDArray[np.complex64]:
        """Return the whole samples in `data`. Their scale means nothing to the receiver."""
        parts = np.frombuffer(data, self.part, len(data) // self.size * 2)
        with np.errstate(over="ignore", invalid="ignore"):
            if self._zero:
                parts = parts - self._zero
            return parts.astype(np.float32).view(np.complex64)

    def write(self, samples: NDArray[np.complex64]) -> bytes:
        """Return the bytes of samples below 1, which stands for the full scale."""
        parts: NDArray[Any] = samples.view(np.float32)
        if self.part.kind != "f":
            parts = np.rint(parts * (2.0 ** (8 * self.part.itemsize - 1) - 1) + self._zero)
        return parts.astype(self.part).tobytes()
