# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets and the burst modem, on NumPy arrays."""

from __future__ import annotations

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rmfec import _kernel
from rmfec._checks import as_soft_frames, flag, real_number, whole_number
from rmfec._code import Code
from rmfec._decoder_options import native_options
from rmfec._turn import Turn

DEFAULT_MAX_BYTES = 4096
DEFAULT_MAX_OFFSET = 0.05
#: The modes of format 2 that bring their own codes, and those for a code of the user's.
MODES = ("bpsk-1/8", "bpsk-1/4", "bpsk-1/2", "qpsk-1/2", "qpsk-3/4")
OWN_CODE_MODES = ("bpsk", "qpsk")

Payload = bytes | bytearray | memoryview | NDArray[np.uint8]


def burst_options(
    sps: float,
    max_bytes: int,
    version: int | None,
    *,
    mode: str | None = None,
    fading: bool = False,
    center: float = 0,
    max_offset: float = DEFAULT_MAX_OFFSET,
    max_drift: float = 0,
) -> _kernel.BurstOptions:
    """Return the modem's options as the kernel takes them. The kernel checks their ranges."""
    if not isinstance(mode, str | None):
        raise TypeError(f"mode must be a name such as {MODES[1]!r}, not {mode!r}")
    if mode is not None and not (mode and mode.isascii() and mode.isprintable()):
        raise ValueError(f"mode must be a name such as {MODES[1]!r}, not {mode!r:.40}")
    return _kernel.BurstOptions(
        real_number("sps", sps),
        whole_number("max_bytes", max_bytes),
        real_number("max_offset", max_offset),
        None if version is None else whole_number("version", version),
        (mode or "").lower(),
        real_number("center", center),
        real_number("max_drift", max_drift),
        flag("fading", fading),
    )


def native_code(code: Code | str | None) -> _kernel.Code | None:
    if isinstance(code, str) and code.lower() in (*MODES, *OWN_CODE_MODES):
        raise ValueError(f"{code} is a mode, not a code; give it to the transmitter as mode=")
    return None if code is None else Code(code)._native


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


class _BurstFields(NamedTuple):
    payload: bytes
    corrected: int
    start: float
    frequency_offset: float
    phase: float
    gain: float
    esn0_db: float
    clock_ppm: float


class Burst(_BurstFields):
    """A payload that passed its CRC, and what the receiver measured on its burst.

    `start` is in samples from the start of the stream, `frequency_offset` in cycles a symbol from
    `center`, and `phase` in radians at `start`. `gain` is the received amplitude over the
    transmitted one. It unpacks to these eight fields. The other attributes are not among them.
    """

    #: The burst format.
    version: int = 1
    #: As the transmitter named it, or None in format 1.
    mode: str | None = None
    #: The carrier's change, in cycles a symbol per symbol.
    drift: float = 0.0
    #: The share of its samples that were taken for impulses.
    blanked: float = 0.0
    #: Whether it was sent in the fading profile.
    fading: bool = False
    #: The root-mean-square spread of the echoes' delays, in symbols.
    delay_spread: float = 0.0


def _burst_of(found: _kernel._Found) -> Burst:
    _, fields, attributes = found
    burst = Burst(*fields)
    vars(burst).update(attributes)
    return burst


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
    """Turns bytes into a burst of complex samples.

    Args:
        code: A code of your own. Without one, the mode fits a code to each payload.
        sps: Samples a symbol: any real number from 2 up.
        version: The burst format. It is 1 if there is a code, and otherwise 2.
        mode: In format 2: "bpsk-1/8", "bpsk-1/4" (the default), "bpsk-1/2", "qpsk-1/2" or
            "qpsk-3/4". With a code it is "bpsk" (the default) or "qpsk".
        fading: In format 2, the profile for fading and echoes. A receiver hears it unasked.
        center: Where the burst lies in the sampled band, in cycles a symbol.
        max_bytes: The largest payload.
    """

    def __init__(
        self,
        code: Code | str | None = None,
        sps: float = 4,
        *,
        version: int | None = None,
        mode: str | None = None,
        fading: bool = False,
        center: float = 0,
        max_bytes: int = DEFAULT_MAX_BYTES,
    ) -> None:
        self._native: _kernel.BurstTransmitter = _kernel.BurstTransmitter(
            native_code(code),
            burst_options(sps, max_bytes, version, mode=mode, fading=fading, center=center),
        )

    def transmit(self, payload: Payload) -> NDArray[np.complex64]:
        """Return one burst. Its power between the ramps is 0.25, and no sample reaches 1."""
        return np.frombuffer(self._native.modulate(_as_bytes(payload)), np.complex64)


class BurstReceiver(_Sized):
    """Finds and decodes the bursts in complex samples.

    >>> samples = BurstTransmitter(mode="qpsk-1/2").transmit(b"hello")
    >>> [(burst.payload, burst.mode) for burst in BurstReceiver().receive(samples)]
    [(b'hello', 'qpsk-1/2')]

    Args:
        code: The transmitter's code, if it has one. Format 2's named modes need none.
        sps: Samples a symbol: any real number from 2 up.
        version: The burst format. It is 1 if there is a code, and otherwise 2.
        center: Where the bursts lie in the sampled band, in cycles a symbol.
        max_offset: The largest carrier offset from there to search, in the same unit.
        max_drift: The carrier's fastest change to search, in cycles a symbol per symbol.
        max_bytes: The largest payload to accept.
        decoder_options: Those of `Decoder`.
    """

    def __init__(
        self,
        code: Code | str | None = None,
        sps: float = 4,
        *,
        version: int | None = None,
        center: float = 0,
        max_offset: float = DEFAULT_MAX_OFFSET,
        max_drift: float = 0,
        max_bytes: int = DEFAULT_MAX_BYTES,
        **decoder_options: Any,
    ) -> None:
        self._native: _kernel.BurstReceiver = _kernel.BurstReceiver(
            native_code(code),
            burst_options(
                sps, max_bytes, version, center=center, max_offset=max_offset, max_drift=max_drift
            ),
            native_options(**decoder_options),
        )
        self._dropped: Counter[str] = Counter()
        self._turn = Turn("receiver")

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
        with self._turn.taken():
            try:
                found = self._native.push(row)
                if not more:
                    found += self._native.finish()
            except BaseException:
                self._native.reset()
                raise
            self._dropped.update(fields[0] for fields in found if fields[0] != "none")
        return [_burst_of(fields) for fields in found if fields[0] == "none"]
