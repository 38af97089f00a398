# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's K=7, rate-1/2 convolutional code on short frames, for bench/choosing.py."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import rmfec
from gnuradio import blocks, fec, gr
from rmfec.analysis._bounds import union_bound
from rmfec.channels._models import noise_deviation
from rmfec.simulation import Point
from scipy.optimize import brentq

POLYNOMIALS = [109, 79]
TAIL = 6
_BATCH_BITS = 1 << 22


def length(k: int) -> int:
    return 2 * (k + TAIL)


def _through(block: gr.basic_block, data: np.ndarray) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        source, sink = Path(folder, "in"), Path(folder, "out")
        data.tofile(source)
        graph, writer = gr.top_block(), blocks.file_sink(1, str(sink))
        graph.connect(blocks.file_source(data.itemsize, str(source)), block, writer)
        graph.run()
        writer.close()
        return np.fromfile(sink, np.uint8).reshape(len(data), -1)


def send(k: int, ebn0_db: float, frames: int, seed: int) -> np.ndarray:
    """The bit errors of each frame."""
    messages = np.random.default_rng(seed).integers(0, 2, (frames, k), np.uint8)
    encoder = fec.cc_encoder_make(k, 7, 2, POLYNOMIALS, 0, fec.CC_TERMINATED, False)
    decoder = fec.cc_decoder.make(k, 7, 2, POLYNOMIALS, 0, -1, fec.CC_TERMINATED, False)
    words = _through(fec.encoder(encoder, 1, 1), messages)
    rate = k / length(k)
    llr = rmfec.channels.awgn(words, ebn0_db=ebn0_db, rate=rate, seed=seed)
    # The stock wrapper scales for a signal of ±1, and not for LLRs.
    samples = llr * np.float32(noise_deviation(ebn0_db, rate) ** 2 / 2)
    decoded = _through(fec.extended_decoder(decoder, threading=None), samples)
    return np.count_nonzero(decoded != messages, axis=1)


def extend(point: Point, errors: int, max_frames: int) -> Point:
    while point.frame_errors < errors and point.frames < max_frames:
        frames = min(max(point.frames, 5000), _BATCH_BITS // point.k, max_frames - point.frames)
        seed = point.frames << 16 | round(point.ebn0_db * 64) & 0xFFFF
        wrong = send(point.k, point.ebn0_db, frames, seed)
        point = replace(
            point,
            frames=point.frames + frames,
            frame_errors=point.frame_errors + int(np.count_nonzero(wrong)),
            undetected_errors=point.frame_errors + int(np.count_nonzero(wrong)),
            bit_errors=point.bit_errors + int(wrong.sum()),
            squared_bit_errors=point.squared_bit_errors + int(wrong @ wrong),
        )
    return point


def ideal_ebn0_db(k: int, fer: float) -> float:
    """Where the union bound of the terminated code meets `fer`: an ideal decoder needs no more."""
    n = length(k)
    paths = np.zeros((2**TAIL, n + 1))  # By state and weight.
    paths[0, 0] = 1
    for step in range(k + TAIL):
        longer = np.zeros_like(paths)
        for register in range(0, 2 ** (TAIL + 1), 1 if step < k else 2):
            weight = sum((register & taps).bit_count() % 2 for taps in POLYNOMIALS)
            longer[register % 2**TAIL, weight:] += paths[register >> 1, : n + 1 - weight]
        paths = longer
    weights = {weight: count for weight, count in enumerate(paths[0]) if count}
    return brentq(lambda db: np.log(union_bound(np.array(db), weights, k / n) / fer), 0, 12)
