# SPDX-License-Identifier: GPL-3.0-or-later
"""A block that is dropped into a flowgraph is valid, and fits what is there."""

import numpy as np
import pytest
import rmfec
import rmfec.blocks as rb
from rmfec.common.paths import examples_dir

EXAMPLES = sorted(examples_dir().glob("*.grc"))


def drop(graph, key):
    block = graph.new_block(key)
    block.params["id"].set_value(f"dropped_{len(graph.blocks)}")
    return block


def faults(graph):
    graph.rewrite()
    graph.validate()
    return [text for text in graph.get_error_messages() if "not connected" not in text]


@pytest.mark.parametrize("example", [None, *EXAMPLES], ids=lambda path: path and path.stem)
def test_every_block_is_valid_in_every_example_and_takes_its_code(platform, example):
    graph = platform.make_flow_graph(example and str(example))
    graph.options_block.params["id"].set_value("flowgraph")
    graph.rewrite()
    codes = [value for value in graph.namespace.values() if isinstance(value, rmfec.Code)]
    keys = [key for key in platform.blocks if key.startswith("rmfec_") and key != "rmfec_code"]
    dropped = {key: drop(graph, key) for key in keys}
    assert faults(graph) == []
    code = dropped["rmfec_decoder"].params["code"].get_evaluated()
    assert code in (codes or [rb.DEFAULT_CODE])
    assert dropped["rmfec_error_rate"].params["frame_bits"].get_evaluated() == code.k


def test_blocks_that_were_placed_before_their_code_follow_it(graph, platform):
    graph.add("rmfec_interleaver", "early")
    assert faults(graph) == []
    again = platform.make_flow_graph()
    again.import_data(graph.export_data())
    drop(again, "rmfec_code").params["notation"].set_value("rm(2,5)")
    assert faults(again) == []
    assert again.get_block("early").params["word_bits"].get_evaluated() == 32


def test_a_new_block_takes_the_code_in_use_and_keeps_it(graph):
    graph.add("rmfec_code", "a_spare", notation="rm(1,3)")
    used = graph.add("rmfec_code", "used", notation="rm(2,5)")
    graph.add("rmfec_encoder", code="used")
    decoder = graph.add("rmfec_decoder")
    assert faults(graph) == [] and decoder.params["code"].value == "used"
    used.state = "disabled"
    assert faults(graph) and not decoder.params["code"].is_valid()


def test_a_notation_in_another_block_is_the_flowgraphs_code(graph):
    graph.add("rmfec_encoder", code="'rm(2,5)'")
    counter = graph.add("rmfec_error_rate")
    assert faults(graph) == [] and counter.params["frame_bits"].get_evaluated() == 16


def test_a_new_receiver_and_channel_take_the_transmitters_rates_and_show_what_follows(graph):
    link = {"sample_rate": 48000, "symbol_rate": 1200, "center_hz": 1500}
    sender = graph.add("rmfec_burst_tx", mode="qpsk-3/4", **link)
    receiver, channel = graph.add("rmfec_burst_rx"), graph.add("rmfec_radio_channel")
    assert faults(graph) == []
    assert {key: receiver.params[key].get_evaluated() for key in link} == link
    assert channel.params["sps"].get_evaluated() == 40
    shown = sender.params["rates"]
    assert (shown.name, shown.options[shown.value]) == ("1.8 kbit/s", "1.62 kHz wide")
    assert receiver.params["rates"].name.startswith("150 bit/s to ")


@pytest.mark.parametrize(
    ("saved", "wanted"),
    [
        (
            {"sps": "8", "center": "1.5", "max_offset": "0.25", "max_drift": "1e-5"},
            {"sps": 8, "center": 1.5, "max_offset": 0.25, "max_drift": 1e-5},
        ),
        ({"sps": "5"}, {"sps": 5, "center": 0, "max_offset": 0.05, "max_drift": 0}),
    ],
)
def test_a_receiver_that_was_saved_in_symbols_stays_so(graph, platform, monkeypatch, saved, wanted):
    graph.add("variable", "samp_rate", value=32000)
    graph.add("rmfec_burst_tx")
    graph.add("rmfec_burst_rx").import_data("old", {}, saved)
    again = platform.make_flow_graph()
    again.import_data(graph.export_data())
    assert faults(again) == []
    monkeypatch.setattr(rb, "burst_rx", lambda _, max_bytes, **given: given)
    assert eval(again.get_block("old").templates.render("make")) == wanted


def test_the_fields_in_hz_reach_the_receiver(graph, generate):
    """The burst is made in symbols, 400 Hz above the centre, and drifts by 200 Hz a second."""
    burst = rmfec.BurstTransmitter(sps=8, center=1.4).transmit(bytes(range(64)))
    seconds = np.arange(burst.size) / 8000
    samples = burst * np.exp(2j * np.pi * 100 * seconds**2)
    source = graph.add("blocks_vector_source_x", "source", vector="[0]", repeat=False)
    link = {"sample_rate": 8000, "symbol_rate": 1000, "center_hz": 1000}
    searches = [{"max_offset_hz": 500, "max_drift_hz": 250}, {"max_drift_hz": 250}]
    for name, search in zip(("wide", "narrow"), searches, strict=True):
        graph.connect(
            source.sources[0], graph.add("rmfec_burst_rx", name, **link, **search).sinks[0]
        )
    top = generate(graph)()
    top.source.set_data(samples)
    top.run()
    assert (top.wide.packets(), top.narrow.packets()) == (1, 0)
