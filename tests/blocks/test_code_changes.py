# SPDX-License-Identifier: GPL-3.0-or-later
"""The code and the decoder's options change while a flowgraph runs."""

import itertools
import time

import numpy as np
import pytest
import rmfec.blocks as rb
from gnuradio import analog, blocks, gr
from rmfec import Code, Decoder

TAG = "rmfec_code"
CODES = [Code(spec) for spec in ("rm(3,7)", "rm(1,7)", "crc(rm(2,5),3)", "rm(2,9)", "rm(2,4)")]


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def link(name, depth, packed=False):
    """From the encoder to the decoder, for the first of CODES."""
    code = CODES[0]
    sides = (rb.interleaver_bb(code.n, depth), rb.deinterleaver_ff(code.n, depth)) if depth else ()
    return [
        rb.encoder_bb(code, packed=packed),
        *sides[:1],
        rb.mapper_bc(name, packed=packed),
        rb.demapper_cf(name, esn0_db=25),
        *sides[1:],
        rb.decoder_fb(code, packed=packed),
    ]


@pytest.mark.parametrize("chunk", [None, 11])
@pytest.mark.parametrize(("name", "depth"), [("bpsk", 0), ("psk8", 0), ("qam64", 1), ("qam64", 3)])
def test_every_block_follows_a_tag_and_no_bit_is_lost(flow, name, depth, chunk):
    counts = [4, 1, 7, 2, 9]
    starts = np.cumsum([0, *(count * code.k for count, code in zip(counts, CODES, strict=True))])
    bits = np.random.default_rng(1).integers(0, 2, starts[-1])
    tags = [(int(at), TAG, code.spec) for at, code in zip(starts[1:], CODES[1:], strict=False)]
    chain = link(name, depth)
    result = flow(bits, *chain, tags=tags, chunk=chunk)
    assert result.data.tolist() == bits.tolist()
    assert [tag for tag in result.tags if tag[1] == TAG] == tags
    assert (chain[-1].frames(), chain[-1].code()) == (sum(counts), CODES[-1])


@pytest.mark.parametrize("error", [-30, -1, 1, 30])
def test_a_tag_that_has_moved_takes_effect_at_the_nearest_boundary(flow, frames_of, error):
    (bits, llr), (later_bits, later_llr) = frames_of(CODES[0], 3), frames_of(CODES[4], 5)
    tags = [(llr.size + error, TAG, CODES[4].spec)]
    result = flow([*llr.ravel(), *later_llr.ravel()], rb.decoder_fb(CODES[0]), tags=tags)
    assert result.data.tolist() == [*bits.ravel(), *later_bits.ravel()]
    assert result.tags == [(bits.size, TAG, CODES[4].spec)]


def test_a_packet_keeps_its_code_and_the_next_takes_the_new_one(flow):
    tags = [(0, "packet_len", 70), (5, TAG, "rm(1,7)"), (70, "packet_len", 9)]
    result = flow(np.ones(79), rb.encoder_bb("rm(3,7)"), tags=tags)
    assert result.tags == [(0, "packet_len", 256), (256, "packet_len", 256), (256, TAG, "rm(1,7)")]


@pytest.mark.parametrize("value", ["rm(9,3)", 7, ""])
def test_a_tag_that_names_no_code_gets_one_warning(flow, frames_of, capfd, value):
    bits, llr = frames_of(CODES[0], 3)
    result = flow(llr, rb.decoder_fb(CODES[0]), tags=[(128, TAG, value), (256, TAG, value)])
    assert result.data.tolist() == bits.ravel().tolist()
    assert "".join(capfd.readouterr()).count("names no code") == 1


def test_options_that_do_not_fit_a_new_code_give_way_to_the_default(flow, frames_of, capfd):
    bits, llr = frames_of(Code("pac(rm(2,5))"), 3)
    decoder = rb.decoder_fb("rm(2,5)", method="majority")
    assert (
        flow(llr, decoder, tags=[(0, TAG, "pac(rm(2,5))")]).data.tolist() == bits.ravel().tolist()
    )
    assert "using the default decoder" in "".join(capfd.readouterr())


@pytest.mark.parametrize(("name", "depth", "packed"), [("psk8", 0, True), ("qam64", 4, False)])
def test_all_setters_at_once_lose_no_frame(capfd, name, depth, packed):
    """As GRC calls them, the last block first, while the buffers are full of old frames."""
    source = analog.random_uniform_source_b(0, 256 if packed else 2, 1)
    chain, top = link(name, depth, packed), gr.top_block()
    counter, sink = rb.error_rate_b(64, packed=packed), blocks.vector_sink_b()

    def changes():
        return [tag.offset * 8**packed for tag in sink.tags() if str(tag.key) == TAG]

    top.connect(source, throttle := blocks.throttle(1, 2e5), *chain, (counter, 1))
    top.connect(throttle, counter)
    top.connect(chain[-1], sink)
    top.start()
    try:
        for number, code in enumerate([*CODES[1:], CODES[0]], 1):
            counter.set_frame_bits(code.k)
            for block in reversed(chain):
                getattr(block, "set_code", lambda _: None)(code)
                getattr(block, "set_word_bits", lambda _: None)(code.n)
            wait_until(lambda number=number: len(changes()) == number)
        wait_until(lambda: counter.bits() > changes()[-1] + 640)
    finally:
        top.stop()
        top.wait()
    starts = [0, *changes(), counter.bits()]
    frames = [
        (end - start) / code.k
        for (start, end), code in zip(itertools.pairwise(starts), [*CODES, CODES[0]], strict=True)
    ]
    assert all(count.is_integer() for count in frames)
    assert (counter.frames(), counter.bit_errors()) == (sum(frames), 0)
    assert ":warning:" not in "".join(capfd.readouterr())


@pytest.mark.parametrize("has_encoder", [False, True])
def test_a_decoder_changes_by_itself_if_no_tag_is_to_come(flow, frames_of, has_encoder):
    bits, llr = frames_of(CODES[1], 5)
    decoder = rb.decoder_fb(CODES[0])
    decoder.set_code("rm(1,7)")
    sender = [rb.encoder_bb(CODES[1]), rb.bpsk_mod_bf()] * has_encoder
    assert flow(bits if has_encoder else llr, *sender, decoder).data.tolist() == [*bits.ravel()]


def test_an_inner_code_with_a_key_of_its_own_stays(flow):
    bits = np.random.default_rng(2).integers(0, 2, 160)
    inner = {"code": "rm(1,3)", "code_tag": "inner"}
    chain = rb.encoder_bb("rm(2,5)"), rb.encoder_bb(**inner), rb.bpsk_mod_bf()
    chain += rb.decoder_fb(**inner), rb.bpsk_mod_bf(), rb.decoder_fb("rm(2,5)")
    assert flow(bits, *chain, tags=[(80, TAG, "rm(1,7)")]).data.tolist() == bits.tolist()


def test_the_list_size_and_the_effort_change_while_it_runs(frames_of):
    code = CODES[0]
    _, llr = frames_of(code, 200, 1)
    decoder, sink, top = rb.decoder_fb(code, 1), blocks.vector_sink_b(), gr.top_block()
    top.connect(
        blocks.vector_source_f(llr.ravel().tolist(), True), blocks.throttle(4, 1e6), decoder, sink
    )

    def decodes_like(**options):
        wanted = Decoder(code, **options).decode(llr).ravel()
        start = (decoder.frames() // 200 + 2) * wanted.size
        wait_until(lambda: sink.nitems_read(0) >= start + wanted.size)
        return sink.data()[start : start + wanted.size] == wanted.tolist()

    top.start()
    try:
        assert decodes_like(list_size=1)
        decoder.set_list_size(4)
        assert decodes_like(list_size=4)
        decoder.set_effort(9)
        with pytest.raises(ValueError, match="effort"):
            decoder.set_options(list_size=2, effort=2)
        assert decodes_like(effort=9)
    finally:
        top.stop()
        top.wait()


def test_a_list_output_keeps_its_size():
    with pytest.raises(ValueError, match="list size cannot change while an output"):
        rb.decoder_fb("rm(2,5)", 4, outputs=["metrics"]).set_list_size(8)
