# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes to code bits and back."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rmfec import _kernel
from rmfec.codes.code import Code
from rmfec.codes.decoder_options import native_options
from rmfec.common.checks import as_soft_frames
from rmfec.modem.arguments import Payload, as_bytes, as_row, byte_limit


class Packet(NamedTuple):
    """A payload that passed its CRC, and the number of code bits that were corrected."""

    payload: bytes
    corrected: int


class PacketCodec:
    """Turns bytes into code bits, with a length and a CRC-32, and soft values back into bytes.

    >>> codec = PacketCodec("rm(2,7)")
    >>> codec.decode(2.0 * codec.encode(b"hello") - 1)
    Packet(payload=b'hello', corrected=0)
    """

    def __init__(
        self, code: Code | str, *, max_bytes: int | None = None, **decoder_options: Any
    ) -> None:
        self._code = Code(code)
        self._native = _kernel.PacketCodec(
            self._code._native, native_options(**decoder_options), byte_limit(max_bytes)
        )

    @property
    def max_bytes(self) -> int:
        """The largest payload. By default it is 4096, or as many as fit a code of very low rate."""
        return self._native.max_bytes

    def encode(self, payload: Payload) -> NDArray[np.uint8]:
        """Return the packet's code bits, one to a byte."""
        return np.frombuffer(self._native.encode(as_bytes(payload)), np.uint8)

    def decode(self, llr: ArrayLike) -> Packet | None:
        """Decode the soft values of one packet. Return None if the result fails its CRC."""
        soft = as_row(llr, "soft values")
        fault, payload, corrected = self._native.decode(as_soft_frames(soft, soft.size))
        if fault == "size":
            raise ValueError(
                f"{soft.size} soft values are not a packet of 1 to {self.max_bytes} bytes "
                f"(max_bytes) in whole codewords of {self._code.n} bits"
            )
        return Packet(payload, corrected) if fault == "none" else None
