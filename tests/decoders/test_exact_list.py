# SPDX-License-Identifier: GPL-3.0-or-later
"""The exact decoder against brute force, and on inputs that break naive probabilities."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rmfec import Code, Decoder
from rmfec.analysis._tree import Tree

LENGTH_16 = [
    "rm(1,4)",
    "rm(2,4)",
    "rm(3,4)",
    "freeze(rm(3,4),1,2,15)",
    "plotkin(rm(1,3),rm(2,3))",
    "chain(rm(2,2),rm(1,2),rm(1,2),rm(0,2))",
    "pac(rm(2,4))",
    "pac(freeze(rm(2,4),14,15),13)",
]
SMALL = [
    *LENGTH_16,
    "rm(0,1)",
    "rm(0,5)",
    "rm(3,3)",
    "rm(1,7)",
    "subcode(rm(2,5),10)",
    "split(rm(1,3),rm(0,3),rm(1,3),rm(0,3))",
    "chain(chain(rm(1,1),rm(0,1),rm(0,1),rm(0,1)),rm(0,3),rm(1,3),rm(0,3))",
    "crc(rm(2,4),4)",
    "systematic(rm(2,4))",
    "shorten(rm(2,4),13)",
    "shorten(pac(rm(2,4)),13)",
    "puncture(rm(1,5),27)",
]


def all_words(length):
    """Every bit string, as rows in the order of their value, the first bit most significant."""
    return (np.arange(2**length)[:, None] >> np.arange(length)[::-1] & 1).astype(np.uint8)


def noisy_frames(code, frames, deviation=1.0):
    rng = np.random.default_rng(0)
    messages = rng.integers(0, 2, (frames, code.k), dtype=np.uint8)
    received = rng.normal(2.0 * code.encode(messages) - 1, deviation)
    return messages, (2 * received / deviation**2).astype(np.float32)


def most_likely(code, llr):
    messages = all_words(code.k)
    return messages[(llr.astype(float) @ code.encode(messages).T).argmax(axis=1)]


def transform(u, chains, offset=0):
    if u.shape[1] == 1:
        return u
    count = 4 if (offset, u.shape[1]) in chains else 2
    size = u.shape[1] // count
    parts = [transform(x, chains, offset + j * size) for j, x in enumerate(np.hsplit(u, count))]
    return np.hstack(list(itertools.accumulate(parts[::-1], np.bitwise_xor))[::-1])


class ListByDefinition:
    """List decoding with no recursion: a path's probability is summed over all 2^16 words."""

    def __init__(self, code, leaves):
        self.leaves = list(Tree(code, leaves).leaves())
        self.words = transform(all_words(16), code._native.chains).astype(float)
        place_values = 2 ** np.arange(16)[::-1]
        path_of_word = np.argsort(self.words @ place_values)
        messages = all_words(code.k)
        self.message_of = dict(
            zip(path_of_word[code.encode(messages) @ place_values], messages, strict=True)
        )
        self.codewords = np.array(list(self.message_of))
        self.frozen = np.setdiff1d(range(16), code.positions)

    def search(self, llr, limit_at, branching=None):
        """The final messages, likeliest first, and bounds on the estimate that the first is right.

        A dropped path is charged between 0.72 bits and 1 bit for each frozen position ahead.
        """
        likelihood = np.exp(self.words @ llr)
        paths, missed, charges = [0], np.zeros(2), np.array([0.72, 1])
        for leaf in self.leaves:
            end = leaf.offset + leaf.length
            weight = likelihood.reshape(2**end, -1).sum(axis=1)
            grown = np.unique(self.codewords >> (16 - end))
            grown = grown[np.isin(grown >> leaf.length, paths)]
            paths = grown = grown[np.argsort(-weight[grown])]
            if branching and leaf.shape == "full":
                parents = list(grown >> leaf.length)
                paths = grown[[parents[:i].count(p) < branching for i, p in enumerate(parents)]]
            if leaf.dimension:
                paths = paths[: limit_at(leaf.information_before + leaf.dimension - 1)]
            ahead = (self.frozen >= end).sum()
            missed += weight[np.setdiff1d(grown, paths)].sum() / 2 ** (charges * ahead)
        confidence = likelihood[paths[0]] / (likelihood[paths].sum() + missed)
        return np.array([self.message_of[path] for path in paths]), confidence


def assert_same_lists(oracle, decoder, limit_at, branching=None):
    _, llr = noisy_frames(decoder.code, 4, deviation=1.2)
    lists, metrics = decoder.decode_list(llr)
    confidences = decoder.decode_soft(llr).confidence
    for i, frame in enumerate(llr):
        messages, (least, most) = oracle.search(frame, limit_at, branching)
        assert np.array_equal(lists[i][np.isfinite(metrics[i])], messages)
        assert least * (1 - 1e-5) <= confidences[i] <= most * (1 + 1e-5)


@pytest.mark.parametrize("leaves", ["full", "partial"])
@pytest.mark.parametrize("spec", SMALL)
def test_a_full_list_is_maximum_likelihood(spec, leaves):
    code = Code(spec)
    _, llr = noisy_frames(code, min(20, 2**16 >> code.k), deviation=1.5)
    decoder = Decoder(code, 2 ** len(code.positions), exact=True, leaves=leaves)
    assert np.array_equal(decoder.decode(llr), most_likely(code, llr))


@pytest.mark.parametrize("leaves", ["full", "partial"])
@pytest.mark.parametrize("spec", LENGTH_16)
def test_a_short_list_holds_the_most_probable_paths(spec, leaves):
    oracle = ListByDefinition(Code(spec), leaves)
    for size in (1, 3, 8):
        decoder = Decoder(spec, size, exact=True, leaves=leaves)
        assert_same_lists(oracle, decoder, lambda _, size=size: size)


@pytest.mark.parametrize("branching", [2, 4, 8])
def test_branching_limits_the_candidates_of_each_path(branching):
    code = Code("plotkin(rm(3,3),rm(0,3))")
    decoder = Decoder(code, 12, exact=True, branching=branching)
    assert_same_lists(ListByDefinition(code, "full"), decoder, lambda _: 12, branching)


def test_a_schedule_changes_the_list_along_the_message():
    code, schedule = Code("rm(2,4)"), [1, 7, 2, 5]
    decoder = Decoder(code, exact=True, schedule=schedule)
    assert_same_lists(ListByDefinition(code, "full"), decoder, lambda j: schedule[4 * j // code.k])


@pytest.mark.parametrize("spec", ["rm(0,4)", "rm(3,3)", "rm(1,6)", "rm(3,4)"])
def test_each_leaf_is_maximum_likelihood_without_a_list(spec):
    code = Code(spec)
    _, llr = noisy_frames(code, 100, deviation=2)
    decoded = Decoder(code, 1, exact=True, leaves="partial").decode(llr)
    assert np.array_equal(decoded, most_likely(code, llr))


@pytest.mark.parametrize("gain", [1e-38, 1e-6, 1, 1e3, 3e38, np.inf])
@pytest.mark.parametrize("spec", ["rm(5,9)", "chained(3,7,2)", "pac(rm(3,7))", "rm(9,10)"])
def test_clean_frames_decode_at_any_gain(spec, gain):
    code = Code(spec)
    messages, _ = noisy_frames(code, 2)
    llr = (2.0 * code.encode(messages) - 1) * gain
    for size, leaves in itertools.product([1, 5], ["full", "partial"]):
        decoded = Decoder(code, size, exact=True, leaves=leaves).decode(llr)
        assert np.array_equal(decoded, messages)


@pytest.mark.parametrize("leaves", ["full", "partial"])
@pytest.mark.parametrize("huge", [1e38, np.inf])
def test_certain_inputs_do_not_drown_the_others(huge, leaves):
    code = Code("rm(2,4)")
    messages, llr = noisy_frames(code, 50, deviation=1.5)
    known = [0, 5, 14]
    llr[:, known] = 2000.0 * code.encode(messages)[:, known] - 1000
    expected = most_likely(code, llr)
    llr[:, known] = np.sign(llr[:, known]) * huge
    assert np.array_equal(Decoder(code, 2048, exact=True, leaves=leaves).decode(llr), expected)


def test_nan_is_an_erasure():
    code = Code("rm(3,7)")
    _, llr = noisy_frames(code, 20)
    erased = np.random.default_rng(1).random(llr.shape) < 0.1
    decoder = Decoder(code, 4, exact=True)
    with_nan, with_zero = (decoder.decode(np.where(erased, x, llr)) for x in (np.nan, 0))
    assert np.array_equal(with_nan, with_zero)


@given(
    spec=st.sampled_from(LENGTH_16),
    size=st.integers(1, 20),
    leaves=st.sampled_from(["full", "partial"]),
    llr=st.lists(st.floats(width=32), min_size=16, max_size=16),
)
def test_any_floats_give_a_full_list_of_distinct_words(spec, size, leaves, llr):
    decoder = Decoder(spec, size, exact=True, leaves=leaves)
    lists, metrics = decoder.decode_list(llr)
    assert np.isfinite(metrics).all()
    assert len(np.unique(lists, axis=0)) == size
    assert 0 <= decoder.decode_soft(llr).confidence <= 1
