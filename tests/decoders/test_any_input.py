# SPDX-License-Identifier: GPL-3.0-or-later
"""Random codes, options and profiles of sizes, against brute force and the exact decoder."""

import contextlib

import numpy as np
import pytest
from rmfec import Code, Decoder

SEEDS = range(12)
SOFT = [
    {},
    {"effort": 1},
    {"method": "adaptive"},
    {"method": "ensemble"},
    {"list_size": 1, "leaves": "partial"},
    {"schedule": [40, 3]},
    *({"list_size": size} for size in (1, 2, 3, 4, 8, 16, 32, 70)),
]
REFERENCE = [
    {"exact": True},
    {"list_size": 4, "exact": True},
    {"list_size": 4, "leaves": "partial"},
    {"method": "majority"},
    {"method": "bounded"},
]


def random_tree(rng, m):
    kind = rng.integers(5 if m > 2 else 3)
    whole = f"rm({rng.integers(m + 1)},{m})"
    if kind == 1:
        return f"subcode({whole},{rng.integers(Code(whole).k) + 1})"
    if kind == 2:
        return f"freeze({whole}{''.join(f',{i}' for i in rng.integers(2**m, size=m))})"
    if kind == 3:
        return f"plotkin({random_tree(rng, m - 1)},{random_tree(rng, m - 1)})"
    if kind == 4:
        return f"chain({','.join(random_tree(rng, m - 2) for _ in range(4))})"
    return whole


def random_code(rng, longest_m, fits=lambda code: True):
    while True:
        m = rng.integers(1, longest_m + 1)
        spec = random_tree(rng, m)
        for chance, form in [
            (0.3, f"crc({{}},{rng.choice([1, 3, 8, 11, 16, 24, 32])})"),
            (0.3, f"pac({{}},{rng.choice([7, 133, 3211, 321351])})"),
            (0.15, "systematic({})"),
            (
                0.4,
                f"{rng.choice(['shorten', 'puncture'])}({{}},{rng.integers(2**m // 2, 2**m) + 1})",
            ),
        ]:
            spec = form.format(spec) if rng.random() < chance else spec
        with contextlib.suppress(ValueError):
            if fits(code := Code(spec)):
                return code


def decoders(rng, code, choices, count):
    """The default, and some others that fit the code."""
    yield Decoder(code)
    for i in rng.permutation(len(choices))[:count]:
        try:
            decoder = Decoder(code, **choices[i])
        except ValueError as error:
            assert "does not fit" in str(error) or code.k == 1
        else:
            yield decoder


def random_sizes(rng, frames, n):
    """Each frame is flat, in blocks, periodic or log-uniform over up to twelve decades."""
    decades = rng.choice([0, 1, 2, 4, 12], (frames, 1))
    levels = rng.uniform(-0.5, 0.5, (frames, n)) * decades
    period = 2 ** rng.integers(1, 4, (frames, 1))
    places = np.arange(n)
    layouts = [places + 0 * period, places * period // n % n, places % period % n]
    picked = np.choose(rng.integers(3, size=(frames, 1)), layouts)
    return 10 ** np.take_along_axis(levels, picked, axis=1)


def with_known_bits(rng, llr, signs):
    share = rng.choice([0, 0, 0.05, 0.55], (len(llr), 1))
    size = rng.choice([1e4, 1e30, np.inf], (len(llr), 1))
    return np.where(rng.random(llr.shape) < share, signs * np.maximum(size, abs(llr)), llr)


def sent(rng, code, frames):
    bits = rng.integers(0, 2, (frames, code.k), np.uint8)
    return bits, code.encode(bits) * 2.0 - 1


def faded(rng, code, frames):
    """Messages and their true LLRs, where each bit has its own signal-to-noise ratio."""
    bits, signs = sent(rng, code, frames)
    mean = random_sizes(rng, frames, code.n) * rng.uniform(4, 12, (frames, 1)) * code.rate
    mean[rng.random(mean.shape) < rng.choice([0, 0, 0.2], (frames, 1))] = 0
    llr = signs * mean + np.sqrt(2 * mean) * rng.standard_normal(mean.shape)
    return bits, with_known_bits(rng, llr, signs).astype(np.float32)


def discrepancy(code, bits, llr):
    against = np.where(code.encode(bits), -llr, llr).astype(float)
    return np.clip(against, 0, 1e40).sum(axis=-1)


def rank(columns):
    pivots = {}
    for column in columns:
        while column and column.bit_length() in pivots:
            column ^= pivots[column.bit_length()]
        if column:
            pivots[column.bit_length()] = column
    return len(pivots)


@pytest.mark.parametrize("seed", SEEDS)
def test_if_every_sign_is_right_so_is_the_word(seed):
    rng = np.random.default_rng(seed)
    for _ in range(10):
        code = random_code(rng, 10)
        bits, signs = sent(rng, code, 24)
        gain = 10 ** rng.choice([0, 0, -37, 30], (24, 1)).astype(float)
        llr = with_known_bits(rng, signs * random_sizes(rng, 24, code.n) * gain, signs)
        for decoder in decoders(rng, code, SOFT + REFERENCE, 5):
            details = decoder.decode_details(llr)
            assert (details.bits == bits).all() and details.valid.all(), decoder
            assert (decoder.decode(llr) == bits).all(), decoder


@pytest.mark.parametrize("seed", SEEDS)
def test_erasures_give_a_word_that_agrees_and_is_valid_if_no_other_does(seed):
    rng = np.random.default_rng(100 + seed)
    for _ in range(8):
        code = random_code(rng, 9)
        bits, signs = sent(rng, code, 16)
        # Around the capacity, where both outcomes are common, and now and then everything.
        share = (1 - code.rate) * rng.choice([0.5, 0.8, 0.95, 1.05, 99], (16, 1))
        erased = rng.random(signs.shape) < share
        llr = np.where(erased, rng.choice([0, -0.0, np.nan]), signs * random_sizes(rng, 16, code.n))
        generator = np.packbits(code.encode(np.eye(code.k, dtype=np.uint8)).T, axis=1)
        columns = np.array([int.from_bytes(column, "big") for column in generator], object)
        determined = np.array([rank(columns[~gone]) == code.k for gone in erased])
        for decoder in decoders(rng, code, SOFT, 3):
            details = decoder.decode_details(llr)
            assert not details.corrected.any(), decoder
            assert (details.valid == determined).all(), decoder
            assert (details.bits == decoder.decode(llr)).all(), decoder
            assert (details.bits[determined] == bits[determined]).all(), decoder
        for decoder in decoders(rng, code, REFERENCE, 1):
            assert not decoder.decode_details(llr).valid[~determined].any(), decoder


@pytest.mark.parametrize("seed", SEEDS)
def test_the_default_is_maximum_likelihood_up_to_13_message_bits(seed):
    rng = np.random.default_rng(200 + seed)
    for _ in range(10):
        code = random_code(rng, 8, lambda code: code.k <= 13)
        _, llr = faded(rng, code, 40)
        every = (np.arange(2**code.k)[:, None] >> np.arange(code.k) & 1).astype(np.uint8)
        words = code.encode(every).astype(float)
        costs = np.clip(llr.astype(float), 0, 1e40) @ (1 - words).T
        costs += np.clip(-llr.astype(float), 0, 1e40) @ words.T
        least, ours = costs.min(axis=1), discrepancy(code, Decoder(code).decode(llr), llr)
        # Rounding may turn a near tie.
        assert (ours <= 1.02 * least + 0.1).all(), code


@pytest.mark.parametrize("seed", SEEDS)
def test_the_vector_decoders_fail_no_more_often_than_the_exact_one(seed):
    rng = np.random.default_rng(300 + seed)
    only = {name: 0 for name in ("exact", "vector", "default")}
    for _ in range(8):
        code = random_code(rng, 8, lambda code: code.k > 13)
        bits, llr = faded(rng, code, 100)
        size = rng.choice([4, 8, 12])
        exact, vector, default = (
            (decoder.decode(llr) != bits).any(axis=1)
            for decoder in (Decoder(code, size, exact=True), Decoder(code, size), Decoder(code))
        )
        only["exact"] += (exact & ~vector).sum()
        only["vector"] += (vector & ~exact).sum()
        only["default"] += (default & ~exact).sum() - (exact & ~default).sum()
    # Frames that only one of two equal decoders gets wrong are a fair coin's throws.
    slack = 3 * (only["exact"] + only["vector"] + 1) ** 0.5
    assert only["vector"] - only["exact"] <= slack
    assert only["default"] <= slack
