# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole simulation loop beside the decoder alone, on one core."""

import time

from rmfec._bench.timing import noisy_frames
from rmfec.codes.decoder import Decoder
from rmfec.simulation import simulate

_CODE = "rm(3,7)"
_EBN0_DB = 3.0
_TARGET = 0.6
_ROUNDS = 8
_BATCH = 4096


def rows(seconds: float) -> list[str]:
    """The best of several alternating rounds, which give each side about twice `seconds`."""
    decoder = Decoder(_CODE)
    llr = noisy_frames(decoder.code, _EBN0_DB, _BATCH).llr
    # Shorter rounds would time the start of a simulation, and not its loop.
    share = max(2 * seconds / _ROUNDS, 0.01)

    decoder_speed = loop_speed = 0.0
    frames = errors = 0
    for seed in range(_ROUNDS):
        start, decoded = time.process_time(), 0
        while (spent := time.process_time() - start) < share:
            decoder.decode(llr)
            decoded += _BATCH
        decoder_speed = max(decoder_speed, decoded / spent)

        start = time.process_time()
        results = simulate(decoder, _EBN0_DB, errors=10**9, seconds=share, seed=seed, jobs=1)
        (point,) = results.points
        loop_speed = max(loop_speed, point.frames / (time.process_time() - start))
        frames += point.frames
        errors += point.frame_errors

    return [
        f"Simulator, {_CODE} at {_EBN0_DB:g} dB, default decoder, one core",
        f"  decoder alone  {decoder_speed / 1e6:6.2f} million frames/s",
        f"  whole loop     {loop_speed / 1e6:6.2f} million frames/s: "
        f"{loop_speed / decoder_speed:.0%} (target {_TARGET:.0%}), "
        f"FER {errors / frames:.1e} ({errors} in {frames})",
    ]
