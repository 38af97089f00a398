# SPDX-License-Identifier: GPL-3.0-or-later
"""How much of the array decoder's speed the decoder block keeps in a flowgraph."""

import time

import numpy as np
from numpy.typing import NDArray

from rmfec import Code, Decoder
from rmfec.channels import awgn

# The code, Eb/N0, the list size, and the share of the speed that the block should keep.
_CASES = [("rm(3,7)", 3.0, None, 0.5), ("rm(3,7)", 3.0, 32, 0.85), ("ds(256,78)", 2.0, 32, 0.85)]
_FRAMES = 8192
_ROUNDS = 8


def rows(seconds: float) -> list[str]:
    """Time each side of each case for about `seconds`, and return the lines to print."""
    try:
        import rmfec.blocks as rb
        from rmfec.blocks._links import decode_in_flowgraph, time_decoder
    except ImportError as error:
        return [f"decoder block: not measured. {error}"]

    lines = []
    for spec, ebn0_db, list_size, target in _CASES:
        code = Code(spec)
        bits = np.random.default_rng(1).integers(0, 2, (_FRAMES, code.k), np.uint8)
        llr = awgn(code.encode(bits), ebn0_db=ebn0_db, rate=code.rate, seed=1)
        decoded = decode_in_flowgraph(rb.decoder_fb(code, list_size), llr)
        errors = np.any(decoded.reshape(bits.shape) != bits, axis=1).sum()
        decoder, array, block = Decoder(code, list_size), np.inf, np.inf
        for _ in range(_ROUNDS):
            array = min(array, _time_array(decoder, llr, seconds / _ROUNDS))
            block = min(block, time_decoder(rb.decoder_fb(code, list_size), llr, seconds / _ROUNDS))
        name = "default" if list_size is None else f"list {list_size}"
        lines.append(
            f"decoder block, {name}, {spec}, {ebn0_db:g} dB: {block * 1e6:.3g} us a frame against "
            f"{array * 1e6:.3g} on arrays, so it keeps {array / block:.0%} (target {target:.0%}); "
            f"FER {errors / _FRAMES:.1e} ({errors} of {_FRAMES})"
        )
    return lines


def _time_array(decoder: Decoder, llr: NDArray[np.float32], seconds: float) -> float:
    begun, frames = time.perf_counter(), 0
    while frames == 0 or time.perf_counter() - begun < seconds:
        frames += len(decoder.decode(llr))
    return (time.perf_counter() - begun) / frames
