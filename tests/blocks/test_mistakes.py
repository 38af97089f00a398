# SPDX-License-Identifier: GPL-3.0-or-later
"""Each usual mistake gets one warning that names it, none hangs, and noise alone gets none."""

import numpy as np
import pytest
import rmfec.blocks as rb
from gnuradio import analog, blocks, gr
from rmfec import Code, channels


@pytest.fixture
def warnings(capfd):
    """The warnings so far, but for the partial frame that ends a shifted stream."""

    def warnings():
        lines = "".join(capfd.readouterr()).splitlines()
        return [line for line in lines if ":warning:" in line and "partial frame" not in line]

    return warnings


@pytest.fixture
def tutorial(finish):
    """The manual's first link, with any part replaced."""

    def tutorial(code="rm(3,7)", bits=400_000, limit=2, ebn0_db=4, spoil=(), **parts):
        code, top = Code(code), gr.top_block()
        parts = {
            "source": analog.random_uniform_source_b(0, limit, 1),
            "head": blocks.head(1, bits),
            "encoder": rb.encoder_bb(code),
            "modulator": rb.bpsk_mod_bf(),
            "channel": rb.awgn_ff(ebn0_db, code.rate),
            **{f"fault {number}": block for number, block in enumerate(spoil)},
            "decoder": rb.decoder_fb(code),
            "counter": rb.error_rate_b(code.k),
        } | parts
        counter = parts.pop("counter")
        top.connect(*parts.values(), (counter, 1))
        top.connect(parts["head"], counter)
        finish(top)
        return counter

    return tutorial


MISTAKES = {
    "whole bytes": lambda: {"limit": 256},
    "k = 29, but its encoder has rm(3,7)": lambda: {"decoder": rb.decoder_fb("rm(2,7)")},
    "k = 99, but": lambda: {"decoder": rb.decoder_fb("rm(4,7)")},
    "has the code pac(rm(3,7))": lambda: {"decoder": rb.decoder_fb("pac(rm(3,7))", 1)},
    "off here but on on the decoder": lambda: {"decoder": rb.decoder_fb("rm(3,7)", packed=True)},
    "on here but off on the encoder": lambda: {
        "decoder": rb.decoder_fb("rm(3,7)", packed=True),
        "counter": rb.error_rate_b(64, packed=True),
    },
    "opposite sign": lambda: {"spoil": [blocks.multiply_const_ff(-1)]},
    "bits as 0 and 1": lambda: {"modulator": blocks.char_to_float(), "ebn0_db": 10},
    "1 sample late": lambda: {"spoil": [blocks.delay(4, 1)]},
    "2 samples early": lambda: {"spoil": [blocks.skiphead(4, 2)]},
}


@pytest.mark.parametrize("cause", MISTAKES)
@pytest.mark.parametrize("bits", [1280, 400_000])
def test_a_mistake_in_the_tutorial_gets_one_warning(tutorial, warnings, cause, bits):
    assert tutorial(bits=bits, **MISTAKES[cause]()).frames() > 0
    (warning,) = warnings()
    assert cause in warning


def test_inputs_that_drift_apart_for_ever_never_block(finish, warnings):
    top, counter = gr.top_block(), rb.error_rate_b(8)
    top.connect(blocks.null_source(1), head := blocks.head(1, 80_000_000), counter)
    top.connect(head, blocks.keep_one_in_n(1, 1000), (counter, 1))
    finish(top)
    (warning,) = warnings()
    assert "ever further ahead" in warning


def received(spec, ebn0_db, frames=150, **link):
    code = Code(spec)
    words = code.encode(np.random.default_rng(1).integers(0, 2, (frames, code.k)))
    send = channels.rayleigh if "fade_length" in link else channels.awgn
    return send(words, ebn0_db=ebn0_db, rate=code.rate, seed=1, **link).ravel()


@pytest.mark.parametrize(
    ("spec", "make", "cause"),
    [
        ("rm(3,7)", lambda: received("rm(3,7)", 9) > 0, "never negative"),
        ("rm(3,7)", lambda: received("pac(rm(3,7))", 3.5), "another code"),
        ("rm(2,7)", lambda: np.sign(received("rm(3,7)", 20)), "another code"),
        ("rm(3,7)", lambda: received("rm(3,7)", 5)[37:], "37 samples early"),
        ("crc(rm(3,6),10)", lambda: -received("crc(rm(3,6),10)", 5), "opposite sign"),
        ("rm(1,6)", lambda: np.roll(received("rm(1,6)", 8), 1), "1 sample late"),
        ("ds(256,78)", lambda: np.roll(received("ds(256,78)", 6, modulation="qam16"), 1), "late"),
    ],
)
def test_a_decoder_with_no_encoder_before_it_finds_the_mistake(flow, warnings, spec, make, cause):
    flow(make(), rb.decoder_fb(spec))
    (warning,) = warnings()
    assert cause in warning


@pytest.mark.parametrize(
    ("spec", "ebn0_db", "delays"),
    [
        ("rm(3,7)", 3, [3, 5, 16, 17, 32, 48, 50, 64, 96, 125]),
        ("rm(3,7)", 30, [3, 5, 32, 64]),
        ("rm(2,5)", 5, [3, 8, 16]),
        ("rm(2,7)", 3, [3, 32, 64]),
        ("pac(rm(3,7))", 4, [7, 64]),
        ("rm(2,10)", 5, [3, 333, 512]),
    ],
)
def test_any_delay_is_measured(flow, warnings, spec, ebn0_db, delays):
    llr, n = received(spec, ebn0_db, frames=70), Code(spec).n
    for delay in delays:
        flow(np.append(np.zeros(delay), llr), rb.decoder_fb(spec, 1))
        (warning,) = warnings()
        assert f"arrive {min(delay, n - delay)} sample" in warning
        assert ("late" if 2 * delay <= n else "early") in warning
        assert "Frame Synchroniser" in warning


def test_the_counter_sees_a_sender_with_the_same_words_for_other_messages(finish, warnings):
    bits = np.random.default_rng(1).integers(0, 2, (300, 64))
    llr = 2.0 * Code("systematic(rm(3,7))").encode(bits) - 1
    top, counter = gr.top_block(), rb.error_rate_b(64)
    top.connect(
        blocks.vector_source_f(llr.ravel().tolist()), rb.decoder_fb("rm(3,7)"), (counter, 1)
    )
    top.connect(blocks.vector_source_b(bits.ravel().tolist()), counter)
    finish(top)
    (warning,) = warnings()
    assert "another form of the code" in warning


@pytest.mark.parametrize("spec", ["rm(0,3)", "rm(1,3)", "rm(5,5)", "crc(rm(3,6),10)", "rm(3,7)"])
@pytest.mark.parametrize("ebn0_db", [-20, -2, 0, 2, 30])
def test_noise_alone_gets_no_warning(tutorial, warnings, spec, ebn0_db):
    tutorial(spec, 500 * Code(spec).k, ebn0_db=ebn0_db)
    assert warnings() == []


def test_pure_noise_is_not_taken_for_another_low_rate_code(flow, warnings):
    for seed in range(20):
        flow(np.random.default_rng(seed).normal(size=8192), rb.decoder_fb("rm(1,8)"))
    assert warnings() == []


def test_a_weak_decoder_that_always_fails_gets_no_warning(tutorial, warnings):
    counter = tutorial("rm(4,9)", 70 * 256, ebn0_db=1, decoder=rb.decoder_fb("rm(4,9)", 1))
    assert (counter.fer(), warnings()) == (1, [])


@pytest.mark.parametrize(
    "make",
    [
        lambda: np.zeros(20_000),
        lambda: np.full(20_000, np.nan),
        lambda: np.ones(20_000),
        lambda: 1 + np.random.default_rng(1).normal(0, 0.7, 20_000),
        lambda: received("rm(3,7)", 5, fade_length=32, modulation="qam64"),
        lambda: np.sign(received("rm(3,7)", 3.5)),
        lambda: np.clip(received("rm(3,7)", 1), -2, 2),
        lambda: np.where(np.arange(19_200) % 3, received("rm(3,7)", 30) * np.inf, 0),
    ],
)
def test_odd_but_right_input_gets_no_warning(flow, warnings, make):
    flow(make(), rb.decoder_fb("rm(3,7)"))
    assert warnings() == []


def test_bits_as_0_and_255_are_not_whole_bytes(flow, warnings):
    flow([0, 255] * 640, rb.encoder_bb("rm(3,7)"))
    assert warnings() == []
