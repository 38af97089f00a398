# SPDX-License-Identifier: GPL-3.0-or-later
"""A frame's result depends on that frame alone: not on batch, threads, target or layout."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from rmfec import Code, Decoder, _kernel

# Between them: 8-bit and 16-bit lanes, each list layout, and each engine.
CASES = [
    ("rm(2,5)", {}),
    ("rm(3,7)", {}),
    ("rm(3,8)", {"effort": 2}),
    ("rm(2,9)", {"effort": 1}),
    ("rm(2,10)", {"effort": 1}),
    ("ds(256,78)", {"effort": 3}),
    ("crc(rm(3,7),8)", {"effort": 3}),
    ("shorten(pac(rm(3,7)),110)", {"effort": 3}),
    ("pac(rm(2,6),3211)", {"list_size": 40}),
    ("puncture(rm(3,7),100)", {"list_size": 1, "leaves": "partial"}),
    ("chained(3,7,2)", {"list_size": 1}),
    ("chained(3,7,2)", {"list_size": 70}),
    ("crc(subcode(rm(4,7),80),16)", {"effort": 2}),
    ("crc(rm(2,6),10)", {}),
    ("pac(rm(3,7))", {"list_size": 1}),
    ("chained(3,7,2)", {"list_size": 4}),
    ("rm(4,7)", {"list_size": 16}),
    ("rm(2,6)", {"list_size": 2, "exact": True}),
    ("rm(2,6)", {"method": "majority"}),
    ("rm(2,6)", {"method": "bounded"}),
    ("rm(2,8)", {"list_size": 1}),
    ("rm(2,8)", {"list_size": 5}),
    ("rm(2,8)", {"list_size": 24}),
    ("rm(3,7)", {"list_size": 3}),
    ("rm(3,7)", {"list_size": 32}),
    ("rm(3,7)", {"list_size": 300, "schedule": "taper"}),
]


@pytest.mark.parametrize(("spec", "options"), CASES)
def test_batch_threads_and_target_do_not_matter(noisy, spec, options):
    bits, llr = noisy(spec, 1.0, 150)
    llr[3, ::7] = np.nan
    llr[4, ::9] *= 1e20
    llr[5] = np.sign(llr[5])
    llr[6:40, : llr.shape[1] // 2] *= 50
    expected = Decoder(spec, **options).decode(llr)
    assert 0 < (expected != bits).any(axis=1).sum() < len(bits)  # so that differences would show
    np.testing.assert_array_equal(Decoder(spec, threads=3, **options).decode(llr), expected)
    try:
        for target in _kernel.vector_targets():
            _kernel.use_vector_target(target)
            decoder = Decoder(spec, **options)
            pieces = [decoder.decode(piece) for piece in np.split(llr, [1, 2, 3, 4, 5, 6, 9, 30])]
            np.testing.assert_array_equal(np.vstack(pieces), expected, target)
    finally:
        _kernel.use_vector_target("")


@pytest.mark.parametrize("list_size", [None, 1, 3, 32, 100])
def test_every_short_code_round_trips(vector_target, list_size):
    rng = np.random.default_rng(0)
    for code in [Code(f"rm({r},{m})") for m in range(1, 7) for r in range(m + 1)]:
        bits = rng.integers(0, 2, (67, code.k))
        llr = (code.encode(bits) - 0.5) * rng.uniform(0.5, 2, (67, code.n))
        np.testing.assert_array_equal(Decoder(code, list_size).decode(llr), bits, code.spec)


@pytest.mark.parametrize("m", [1, 2, 3])
def test_every_tiny_frozen_set_round_trips(m):
    rng = np.random.default_rng(0)
    for mask in range(2**2**m - 1):
        plain = f"freeze(rm({m},{m}){''.join(f',{i}' for i in range(2**m) if mask >> i & 1)})"
        for code in (Code(plain), Code(f"pac({plain},7)"), Code(f"systematic({plain})")):
            bits = rng.integers(0, 2, (20, code.k))
            for list_size in (None, 1):
                decoded = Decoder(code, list_size).decode(code.encode(bits) - 0.5)
                np.testing.assert_array_equal(decoded, bits, code.spec)


@pytest.mark.parametrize("spec", ["rm(1,16)", "rm(8,16)", "rm(15,16)", "pac(rm(2,14))"])
@pytest.mark.parametrize("list_size", [None, 1, 40])
def test_the_longest_codes_round_trip(noisy, spec, list_size):
    bits, llr = noisy(spec, 15.0, 2)
    np.testing.assert_array_equal(Decoder(spec, list_size).decode(llr), bits)


def test_type_and_layout_do_not_matter(noisy):
    _, llr = noisy("rm(3,7)", 1.0, 60)
    decoder = Decoder("rm(3,7)")
    expected = decoder.decode(llr)
    unaligned = np.frombuffer(b"\0" + llr.tobytes(), np.float32, offset=1).reshape(llr.shape)
    strided = np.repeat(llr, 2, axis=1)[:, ::2]
    for form in (llr.astype(float), llr.astype(">f4"), llr.T.copy().T, unaligned, strided):
        np.testing.assert_array_equal(decoder.decode(form), expected)
    np.testing.assert_array_equal(decoder.decode(llr[0].tolist()), expected[0])
    assert decoder.decode(llr.reshape(3, 20, 128)).shape == (3, 20, 64)
    assert decoder.decode(llr[:0]).shape == (0, 64)


@pytest.mark.parametrize("list_size", [None, 8])
def test_one_decoder_serves_several_threads(noisy, list_size):
    _, llr = noisy("rm(3,7)", 1.0, 4000)
    decoder = Decoder("rm(3,7)", list_size)
    with ThreadPoolExecutor(4) as pool:
        pieces = list(pool.map(decoder.decode, np.split(llr, 40)))
    np.testing.assert_array_equal(np.vstack(pieces), decoder.decode(llr))


def test_a_decoder_survives_pickling():
    decoder = Decoder("rm(3,7)", schedule=(32, 8))
    assert repr(pickle.loads(pickle.dumps(decoder))) == "Decoder('rm(3,7)', schedule=[32, 8])"
