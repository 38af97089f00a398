# SPDX-License-Identifier: GPL-3.0-or-later
"""Codes from matrices and information sets, and the matrices of any code."""

import itertools
import pickle
import re

import numpy as np
import pytest
import rmfec
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from rmfec import Code, Decoder


def random_generator(n, k, seed=0):
    """Of full rank, and neither systematic nor in any special order."""
    rng = np.random.default_rng(seed)
    rows = np.hstack([np.eye(k), rng.integers(0, 2, (k, n - k))])
    mixing = np.tril(rng.integers(0, 2, (k, k)), -1) + np.eye(k)
    return rng.permutation((mixing @ rows % 2).astype(int)[:, rng.permutation(n)])


def rank(matrix):
    basis = []
    for row in matrix:
        value = int("".join(map(str, row)), 2)
        for other in basis:
            value = min(value, value ^ other)
        basis += [value] if value else []
    return len(basis)


SIZES = st.integers(1, 140).flatmap(lambda n: st.tuples(st.just(n), st.integers(1, n)))


@given(SIZES, st.integers(0, 99))
def test_any_generator_encodes_as_a_product_and_decodes(size, seed):
    rows = random_generator(*size, seed)
    code = Code.from_generator(rows)
    bits = np.random.default_rng(seed).integers(0, 2, (70, code.k))
    assert_array_equal(code.encode(bits), bits @ rows % 2)
    assert Code(code.spec) == code == pickle.loads(pickle.dumps(code))
    for options in {}, {"list_size": 1}, {"list_size": 4}:
        assert_array_equal(Decoder(code, **options).decode(code.encode(bits) - 0.5), bits)


def test_the_longest_code_round_trips():
    rows = random_generator(1024, 1000)
    code = Code(Code.from_generator(rows).spec)
    assert_array_equal(code.generator, rows)
    assert_array_equal(Decoder(code).decode(rows[:3] - 0.5), np.eye(1000)[:3])


def test_a_crc_around_a_generator_selects_its_last_rows():
    rows = random_generator(40, 20)
    code = Code(f"crc({Code.from_generator(rows)},8)")
    with_crc = Code("systematic(crc(subcode(rm(5,5),20),8))")
    assert_array_equal(code.generator, with_crc.generator[:, with_crc.positions] @ rows % 2)


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        lambda rows: rows.astype(bool),
        lambda rows: np.asfortranarray(rows, float),
        lambda rows: ["".join(map(str, row)) for row in rows],
        lambda rows: tuple(rows),
        scipy.sparse.csr_matrix,
    ],
)
def test_a_matrix_may_be_of_any_type(form):
    rows = random_generator(12, 5)
    assert_array_equal(Code.from_generator(form(rows)).generator, rows)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([[1, 1, 0], [0, 1, 1], [1, 0, 1]], "rank is 2, not 3, and row 3"),
        ([[0, 0, 0], [0, 1, 1]], "row 1 (counting from 1) is 0"),
        ([[1, 1, 0], [0, 1]], "row 2 (counting from 1) has 2 bits, and the first has 3"),
        ([[1, 2, 0]], "row 1, column 2 (counting from 1) is 2"),
        ([[1, np.nan]], "is nan"),
        ([[1, 0], [0, 1], [1, 1]], "transposed"),
        ([1, 0, 1], "2 dimensions"),
        ([], "empty"),
        (np.ones((1, 1025)), "the limit is 1024"),
    ],
)
def test_a_wrong_matrix_names_its_cause(rows, cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        Code.from_generator(rows)


@pytest.mark.parametrize(
    "spec",
    [
        "rm(3,7)",
        "rm(3,3)",
        "crc(pac(rm(3,7)),8)",
        "puncture(chained(2,6,1),50)",
        "systematic(shorten(rm(2,6),60))",
        "nr(300,20)",
        "ebch(64,36)",
    ],
)
def test_the_checks_are_all_those_of_the_generator(spec):
    code = Code(spec)
    bits = np.random.default_rng(0).integers(0, 2, (9, code.k))
    assert_array_equal(bits @ code.generator % 2, code.encode(bits))
    checks = code.parity_check
    assert checks.shape == (code.n - code.k, code.n) == (rank(checks), code.n)
    assert not (code.generator @ checks.T % 2).any()


def test_a_matrix_past_the_limit_is_refused():
    with pytest.raises(ValueError, match="65519 by 65536, and the limit"):
        _ = Code("rm(1,16)").parity_check


def test_checks_may_be_redundant():
    checks = random_generator(30, 12)
    code = Code.from_parity_check(np.vstack([checks, checks[0] ^ checks[1], 0 * checks[0]]))
    assert (code.n, code.k) == (30, 18)
    assert not (code.generator @ checks.T % 2).any()
    with pytest.raises(ValueError, match="no message bit"):
        Code.from_parity_check(np.eye(4))


@pytest.mark.parametrize("seed", range(6))
def test_the_distance_of_a_high_rate_code_is_the_fewest_dependent_checks(seed):
    checks = random_generator(36, 10 + seed % 3, seed)
    columns = (checks.T @ (1 << np.arange(len(checks)))).tolist()
    fewest = next(
        size
        for size in itertools.count(1)
        if any(np.bitwise_xor.reduce(list(itertools.combinations(columns, size)), axis=1) == 0)
    )
    code = Code.from_parity_check(checks)
    assert (code.distance, code.distance_is_exact) == (fewest, True)


def test_the_distance_of_the_quadratic_residue_code_of_length_48():
    residues = np.isin(np.arange(47), np.arange(1, 47) ** 2 % 47)
    rows = np.array([[*np.roll(residues, shift), 1] for shift in range(47)])
    code = Code.from_parity_check(np.vstack([rows, np.ones(48)]))  # It is its own dual.
    assert (code.k, code.distance, code.distance_is_exact) == (24, 12, True)


@given(st.sets(st.integers(1, 62)))
def test_an_information_set_may_be_a_list_or_a_mask(chosen):
    positions = sorted({*chosen, 63})
    mask = np.isin(np.arange(64), positions)
    codes = {
        Code.from_information_set(positions),
        Code.from_information_set(set(positions), 64),
        Code.from_information_set(mask),
        Code.from_information_set(mask.astype(float)[np.newaxis], k=len(positions)),
        Code.from_information_set(1 - mask, frozen=True),
        Code.from_information_set(np.flatnonzero(~mask), 64, frozen=True),
    }
    assert [code.positions.tolist() for code in codes] == [positions]


@pytest.mark.parametrize("order", [[0, 1, 2, 4, 3, 5, 6, 7], [8, 7, 6, 4, 5, 3, 2, 1]])
def test_an_order_of_reliability_gives_its_best_positions(order):
    assert Code.from_information_set(order, k=4).positions.tolist() == [3, 5, 6, 7]
    assert Code.from_information_set(order, 4, k=2).positions.tolist() == [2, 3]


@pytest.mark.parametrize(
    ("positions", "options", "cause"),
    [
        ([0, 1, 2, 4], {"n": 8}, "say frozen=True"),
        ([1, 1, 1, 0, 1, 0, 0, 0], {}, "say frozen=True"),
        ([4, 6, 7, 8], {"n": 8}, "from 0 to 7, but one is 8"),
        ([1, 2, 3, 5], {"n": 8, "frozen": True}, "count from 0"),
        ([3, 7, 7], {}, "7 is given more than once"),
        ([3, 5], {}, "give it as n"),
        ([3, 5], {"n": 6}, "power of two"),
        ([0, 0, 1, 0, 1, 1], {}, "a mask's length must be a power of two"),
        ([0, 0, 1, 1], {"n": 8}, "4 entries, not n = 8"),
        ([0, 1, 2, 4, 3, 5, 6, 7], {}, "with k"),
        ([3, 5, 6, 7], {"k": 3}, "4 information positions, not k = 3"),
        ([0, 0, 0, 0], {}, "every position is frozen"),
        ([-1, 7], {}, "not -1"),
        ([[1, 2], [5, 7]], {}, "one row"),
    ],
)
def test_a_wrong_information_set_names_its_cause(positions, options, cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        Code.from_information_set(positions, **options)


NEW_KINDS = ["nr(150,20)", "nr(100,60)", "polar(100,30)", "ebch(64,36)", "dynamic(rm(2,6),48=15)"]


@pytest.mark.parametrize("spec", NEW_KINDS)
def test_packets_and_bursts_take_every_kind_of_code(spec):
    payload = bytes(range(40))
    codec = rmfec.PacketCodec(spec)
    assert codec.decode(codec.encode(payload) - 0.5).payload == payload
    samples = np.pad(rmfec.BurstTransmitter(spec).transmit(payload), 2000)
    assert [burst.payload for burst in rmfec.BurstReceiver(spec).receive(samples)] == [payload]


@pytest.mark.parametrize("spec", NEW_KINDS[:3])
def test_the_analysis_predicts_successive_cancellation(spec):
    predicted = rmfec.analysis.protection(spec, 2.0, frames=3000).frame_error_rate
    code = Code(spec)
    bits = np.random.default_rng(0).integers(0, 2, (3000, code.k))
    llr = rmfec.channels.awgn(code.encode(bits), ebn0_db=2.0, rate=code.rate, seed=1)
    decoded, _, _, valid = Decoder(code, 1).decode_details(llr)
    assert ((decoded != bits).any(axis=1) | ~valid).mean() == pytest.approx(predicted, rel=0.2)
