# SPDX-License-Identifier: GPL-3.0-or-later
"""How much of the array decoder's speed the decoder block keeps in a flowgraph."""

import time

import numpy as np

from rmfec._bench.timing import ROUNDS, best_of_rounds, noisy_frames, repeated
from rmfec.codes.decoder import Decoder

# The code, Eb/N0, the list size, and the share of the speed that the block should keep.
_CASES = [("rm(3,7)", 3.0, None, 0.5), ("rm(3,7)", 3.0, 32, 0.85), ("ds(256,78)", 2.0, 32, 0.85)]
_FRAMES = 8192


def rows(seconds: float) -> list[str]:
    """Time each side of each case for about `seconds`."""
    try:
        return [_measure(*case, seconds) for case in _CASES]
    except ImportError as error:
        return [f"decoder block: not measured. {error}"]


def _measure(
    spec: str, ebn0_db: float, list_size: int | None, target: float, seconds: float
) -> str:
    from rmfec.blocks import decoder_fb  # First, as it says best what is missing.

    # isort: split
    from rmfec._bench.decoder_block import decode_in_flowgraph, time_decoder

    decoder = Decoder(spec, list_size)
    bits, llr = noisy_frames(decoder.code, ebn0_db, _FRAMES)
    decoded = decode_in_flowgraph(decoder_fb(spec, list_size), llr)
    errors = np.any(decoded.reshape(bits.shape) != bits, axis=1).sum()
    array, block = best_of_rounds(
        repeated(lambda: decoder.decode(llr), _FRAMES, seconds, time.perf_counter),
        lambda: time_decoder(decoder_fb(spec, list_size), llr, seconds / ROUNDS),
    )
    name = "default" if list_size is None else f"list {list_size}"
    return (
        f"decoder block, {name}, {spec}, {ebn0_db:g} dB: {block * 1e6:.3g} us a frame against "
        f"{array * 1e6:.3g} on arrays, so it keeps {array / block:.0%} (target {target:.0%}); "
        f"FER {errors / _FRAMES:.1e} ({errors} of {_FRAMES})"
    )
