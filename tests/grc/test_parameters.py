# SPDX-License-Identifier: GPL-3.0-or-later
"""What is typed into a block's dialog reaches the block."""

import itertools
import re

import numpy as np
import pytest
import rmfec
import rmfec.blocks as rb


def with_stream(graph, block=None, dtype="float"):
    ends = graph.add("blocks_null_source", type=dtype), graph.add("blocks_null_sink", type=dtype)
    chain = [ends[0], *([block] if block else []), ends[1]]
    for source, sink in itertools.pairwise(chain):
        graph.connect(source.sources[0], sink.sinks[0])
    return graph


def test_freshly_placed_blocks_make_a_link_whose_counter_a_variable_resets(graph, generate):
    graph.add("rmfec_code", "rmfec_code_0")
    source = graph.add("blocks_vector_source_x", type="byte", vector="[1, 0] * 320", repeat=False)
    keys = "encoder", "bpsk_mod", "awgn", "bpsk_demod", "decoder"
    link = [graph.add(f"rmfec_{key}") for key in keys]
    counter = graph.add("rmfec_error_rate", "counter", reset_on="slider")
    graph.add("variable", "slider", value=1)
    for before, after in itertools.pairwise([source, *link]):
        graph.connect(before.sources[0], after.sinks[0])
    graph.connect(source.sources[0], counter.sinks[0])
    graph.connect(link[-1].sources[0], counter.sinks[1])
    top = generate(graph)()
    top.run()
    assert (top.counter.frames(), top.counter.bit_errors()) == (10, 0)
    top.set_slider(2)
    assert top.counter.frames() == 0


def test_the_drop_down_holds_the_presets_with_their_sizes_and_uses(graph):
    labels = graph.add("rmfec_code").params["notation"].options
    assert list(labels) == list(rmfec.PRESETS)
    for notation, label in labels.items():
        code = rmfec.Code(notation)
        assert re.search(rf"\({code.n},{code.k}\).*, \w", label)


@pytest.mark.parametrize("typed", ["Subcode( rm(3,8), 80 )", "'subcode(rm(3,8),80)'", "text"])
def test_any_notation_defines_a_code_for_other_blocks(graph, generate, typed):
    graph.add("variable", "text", value="'subcode(rm(3,8),80)'")
    graph.add("rmfec_code", "code", notation=typed)
    graph.add("variable", "facts", value="code.n, code.k, code.rate")
    assert generate(with_stream(graph))().facts == (256, 80, 80 / 256)


@pytest.mark.parametrize("typed", ["dynamic(rm(2,5),24=7+11)", "generator(5,0x13,0x0e)"])
def test_sums_and_rows_in_a_notation_stay_text(graph, generate, typed):
    graph.add("rmfec_code", "code", notation=typed)
    assert generate(with_stream(graph))().code.spec == typed


def test_a_block_takes_a_code_from_a_file(graph, generate, tmp_path):
    (tmp_path / "rows.txt").write_text("10011\n01110\n")
    code = f"rmfec.Code.from_generator({str(tmp_path / 'rows.txt')!r})"
    encoder = graph.add("rmfec_encoder", "encoder", code=code)
    source = graph.add("blocks_vector_source_x", type="byte", vector="[1, 1]", repeat=False)
    sink = graph.add("blocks_vector_sink_x", "sink", type="byte")
    graph.connect(source.sources[0], encoder.sinks[0])
    graph.connect(encoder.sources[0], sink.sinks[0])
    top = generate(graph)()
    top.run()
    assert list(top.sink.data()) == [1, 1, 1, 0, 1]


@pytest.mark.parametrize("typed", ["rm(3,7)'); print('x", 'rm(3,7)")\nprint("', "rm(8,7)"])
def test_a_wrong_notation_stays_text_and_shows_its_cause(graph, typed):
    block = graph.add("rmfec_code", "code", notation=typed)
    graph.rewrite()
    graph.validate()
    assert block.get_var_make() == f"self.code = code = rmfec.Code({typed!r})"
    with pytest.raises(ValueError) as cause:
        rmfec.Code(typed)
    assert str(cause.value)[1:] in "".join(block.get_error_messages())


@pytest.mark.parametrize("key", ["rmfec_awgn", "rmfec_bpsk_demod"])
def test_variables_move_the_noise_level(graph, generate, key):
    graph.add("rmfec_code", "code")
    graph.add("variable", "slider", value=1)
    block = graph.add(key, "tested", type="float", level="ebn0", ebn0_db="slider", rate="code.rate")
    top = generate(with_stream(graph, block))()
    top.set_slider(7)
    assert top.tested.esn0_db() == pytest.approx(7 + 10 * np.log10(0.5))


@pytest.mark.parametrize("key", ["rmfec_awgn", "rmfec_bpsk_demod"])
def test_es_n0_needs_no_code(graph, generate, key):
    block = graph.add(key, "tested", type="float", level="esn0", esn0_db=-2)
    assert generate(with_stream(graph, block))().tested.esn0_db() == -2


def test_the_decoder_block_has_every_decoder_option(graph, monkeypatch):
    options = {
        "list_size": 8,
        "exact": True,
        "method": "list",
        "leaves": "partial",
        "branching": 4,
        "schedule": [8, 2],
        "effort": 3,
        "threads": 2,
    }
    assert set(options) == set(rmfec.codes.decoder_options.OPTIONS)
    outputs = {"output1": "soft", "output2": "none", "output3": "list"}
    block = graph.add("rmfec_decoder", code="'rm(1,3)'", **options, **outputs)
    graph.rewrite()
    monkeypatch.setattr(rb, "decoder_fb", lambda code, **given: given)
    given = eval(block.templates.render("make"))
    assert given.items() >= options.items()
    assert given["outputs"] == ["soft"]
    assert [port.dtype for port in block.active_sources] == ["byte", "float"]


@pytest.mark.parametrize("key", ["rmfec_fec_encoder", "rmfec_fec_decoder"])
@pytest.mark.parametrize(("ndim", "shape"), [(0, ()), (1, (3,)), (2, (3, 2))])
def test_parallelism_makes_separate_objects(graph, generate, key, ndim, shape):
    graph.add("rmfec_code", "rmfec_code_0")
    graph.add(key, "coders", ndim=ndim, dim1=3, dim2=2)
    coders = np.array(generate(with_stream(graph))().coders)
    assert coders.shape == shape
    assert len(set(map(id, coders.flat))) == coders.size
