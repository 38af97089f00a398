# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets and the burst modem, on NumPy arrays."""

from __future__ import annotations

import threading
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rmfec import _kernel
from rmfec._checks import as_soft_frames, real_number, whole_number
from rmfec._code import Code
from rmfec._decoder_options import native_options

DEFAULT_MAX_BYTES = 4096
DEFAULT_MAX_OFFSET = 0.05

Payload = bytes | bytearray | memoryview | NDArray[np.uint8]


def burst_options(
    sps: float, max_bytes: int, max_offset: float = DEFAULT_MAX_OFFSET
) -> _kernel.BurstOptions:
    """Return the modem's options as the kernel takes them. The kernel checks their ranges."""
    return _kernel.BurstOptions(
        whole_number("sps", sps),
        whole_number("max_bytes", max_bytes),
        real_number("max_offset", max_offset),
    )


def _as_bytes(payload: Payload) -> bytes:
    if isinstance(payload, np.ndarray):
        if payload.dtype == np.uint8 and payload.ndim == 1:
            return payload.tobytes()
        kind = f"an array of {payload.dtype} with shape {payload.shape}"
    elif isinstance(payload, (bytes, bytearray, memoryview)):
        return bytes(payload)
    else:
        kind = type(payload).__name__
    raise TypeError(f"a payload must be bytes or a one-dimensional uint8 array, not {kind}")


def _as_row(values: ArrayLike, name: str) -> NDArray[Any]:
    array = np.asarray(values)
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, not of shape {array.shape}")
    return array


class Packet(NamedTuple):
    """A payload that passed its CRC, and the number of code bits that were corrected."""

    payload: bytes
    corrected: int


class Burst(NamedTuple):
    """A payload that passed its CRC, and what the receiver measured on its burst.

    `start` is in samples from the start of the stream, `frequency_offset` in cycles a symbol and
    `phase` in radians at `start`. `gain` is the received amplitude over the transmitted one.
    """

    payload: bytes
    corrected: int
    start: float
    frequency_offset: float
    phase: float
    gain: float
    esn0_db: float
    clock_ppm: float


class _Sized:
    _native: _kernel.PacketCodec | _kernel.BurstTransmitter | _kernel.BurstReceiver

    @property
    def max_bytes(self) -> int:
        """The largest payload: the limit asked for, or less with a code of very low rate."""
        return self._native.max_bytes


class PacketCodec(_Sized):
    """Turns bytes into code bits, with a length and a CRC-32, and soft values back into bytes.

    >>> codec = PacketCodec("rm(2,7)")
    >>> codec.decode(2.0 * codec.encode(b"hello") - 1)
    Packet(payload=b'hello', corrected=0)
    """

    def __init__(
        self, code: Code | str, *, max_bytes: int = DEFAULT_MAX_BYTES, **decoder_options: Any
    ) -> None:
        self._code = Code(code)
        self._native: _kernel.PacketCodec = _kernel.PacketCodec(
            self._code._native,
            native_options(**decoder_options),
            whole_number("max_bytes", max_bytes),
        )

    def encode(self, payload: Payload) -> NDArray[np.uint8]:
        """Return the packet's code bits, one to a byte."""
        return np.frombuffer(self._native.encode(_as_bytes(payload)), np.uint8)

    def decode(self, llr: ArrayLike) -> Packet | None:
        """Decode the soft values of one packet. Return None if the result fails its CRC."""
        soft = _as_row(llr, "soft values")
        fault, payload, corrected = self._native.decode(as_soft_frames(soft, soft.size))
        if fault == "size":
            raise ValueError(
                f"{soft.size} soft values are not a packet of 1 to {self.max_bytes} bytes "
                f"(max_bytes) in whole codewords of {self._code.n} bits"
            )
        return Packet(payload, corrected) if fault == "none" else None


class BurstTransmitter(_Sized):
    """Turns bytes into a burst of complex samples, `sps` to a symbol."""

    def __init__(
        self, code: Code | str, sps: int = 4, *, max_bytes: int = DEFAULT_MAX_BYTES
    ) -> None:
        self._native: _kernel.BurstTransmitter = _kernel.BurstTransmitter(
            Code(code)._native, burst_options(sps, max_bytes)
        )

    def transmit(self, payload: Payload) -> NDArray[np.complex64]:
        """Return one burst. Its power between the ramps is 0.25, and no sample reaches 1."""
        return np.frombuffer(self._native.modulate(_as_bytes(payload)), np.complex64)


class BurstReceiver(_Sized):
    """Finds and decodes the bursts in complex samples.

    >>> samples = BurstTransmitter("rm(2,7)").transmit(b"hello")
    >>> [burst.payload for burst in BurstReceiver("rm(2,7)").receive(samples)]
    [b'hello']

    Args:
        code: The transmitter's code.
        sps: Samples a symbol.
        max_offset: The largest carrier offset to search, in cycles a symbol.
        max_bytes: The largest payload to accept.
        decoder_options: Those of `Decoder`.
    """

    def __init__(
        self,
        code: Code | str,
        sps: int = 4,
        *,
        max_offset: float = DEFAULT_MAX_OFFSET,
        max_bytes: int = DEFAULT_MAX_BYTES,
        **decoder_options: Any,
    ) -> None:
        self._native: _kernel.BurstReceiver = _kernel.BurstReceiver(
            Code(code)._native,
            burst_options(sps, max_bytes, max_offset),
            native_options(**decoder_options),
        )
        self._dropped: Counter[str] = Counter()
        self._lock = threading.Lock()

    @property
    def dropped(self) -> dict[str, int]:
        """The bursts that were found but not delivered, counted by reason."""
        return dict(self._dropped)

    def receive(self, samples: ArrayLike, *, more: bool = False) -> list[Burst]:
        """Return the bursts that these samples complete.

        With `more=True` the next call goes on with the same stream, which may be cut anywhere.
        Otherwise the stream ends here, as it also does on Ctrl-C.
        """
        row = _as_row(samples, "samples")
        if row.dtype.kind not in "cf":
            raise TypeError(f"samples must be complex numbers, not of dtype {row.dtype}")
        with np.errstate(over="ignore", invalid="ignore"):
            row = np.require(row, np.complex64, ["C_CONTIGUOUS", "ALIGNED"])
        with self._lock:
            try:
                found = self._native.push(row)
                if not more:
                    found += self._native.finish()
            except BaseException:
                self._native.reset()
                raise
            self._dropped.update(fields[0] for fields in found if fields[0] != "none")
        return [Burst(*fields[1:]) for fields in found if fields[0] == "none"]
