# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks as GRC places them, or as the releases saved them, lose nothing and get nothing wrong."""

import subprocess
import sys
import time

import numpy as np
import pmt
import pytest
import rmfec


def test_a_message_strobes_text_crosses_the_burst_blocks(graph, generate):
    strobe, store = graph.add("blocks_message_strobe"), graph.add("blocks_message_debug", "store")
    sender, receiver = graph.add("rmfec_burst_tx"), graph.add("rmfec_burst_rx")
    graph.connect(strobe.sources[0], sender.sinks[0])
    graph.connect(sender.sources[0], receiver.sinks[0])
    graph.connect(receiver.get_source("out"), store.get_sink("store"))
    top = generate(graph)()
    top.start()
    deadline = time.monotonic() + 60
    while top.store.num_messages() == 0 and time.monotonic() < deadline:
        time.sleep(0.01)
    top.stop()
    top.wait()
    assert bytes(pmt.u8vector_elements(pmt.cdr(top.store.get_message(0)))) == b"TEST"


# Each box sends its value when the flowgraph starts.
EDIT_BOXES = """
import itertools, time
import pmt
from gnuradio import blocks, gr, qtgui
from PyQt5 import Qt
import rmfec, rmfec.blocks as rb

application, top = Qt.QApplication([]), gr.top_block()
sender, receiver, encoder = rb.burst_tx(), rb.burst_rx(), rb.packet_encoder("rm(2,5)")
heard, coded = blocks.message_debug(), blocks.message_debug()
top.connect(sender, receiver)
top.msg_connect(receiver, "out", heard, "store")
top.msg_connect(encoder, "out", coded, "store")
text = "Gr\\u00fc\\u00dfe \\u2708"
values = (qtgui.STRING, text), (qtgui.INT, "7"), (qtgui.FLOAT_VEC, "1,2")
for value, pair, static in itertools.product(values, [False, True], [False, True]):
    box = qtgui.edit_box_msg(*value, "", pair, static, "key", None)
    top.msg_connect(box, "msg", sender, "in")
    top.msg_connect(box, "msg", encoder, "in")
top.start()
while heard.num_messages() + coded.num_messages() + sender.dropped() + encoder.dropped() < 24:
    time.sleep(0.01)
top.stop()
top.wait()
payload = text.encode()
for store, wanted in (heard, payload), (coded, rmfec.PacketCodec("rm(2,5)").encode(payload)):
    sent = [pmt.u8vector_elements(pmt.cdr(store.get_message(i))) for i in range(4)]
    assert sent == [list(wanted)] * 4
"""


def test_an_edit_boxs_text_goes_out_as_utf8_in_each_mode_and_its_numbers_are_logged():
    command = [sys.executable, "-c", EDIT_BOXES]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stderr
    assert (done.stdout + done.stderr).count("8 in all: the message is neither a PDU nor text") == 2


def saved(graph, key, **parameters):
    """A block with these parameters from a file."""
    block = graph.add(key)
    block.import_data(block.name, {}, parameters)
    return block


def output_of(graph, block, dtype, items):
    source = graph.add("blocks_vector_source_x", type=dtype, vector=items, repeat=False)
    sink = graph.add("blocks_vector_sink_x", type=dtype)
    graph.connect(source.sources[0], block.sinks[0])
    graph.connect(block.sources[0], sink.sinks[0])
    return sink.name


def test_a_saved_encoder_pads_its_last_frame(graph, generate):
    encoder = saved(graph, "rmfec_encoder", code="'rm(1,3)'", pad="False")
    sink = output_of(graph, encoder, "byte", [1] * 5)
    top = generate(graph)()
    top.run()
    words = rmfec.Code("rm(1,3)").encode([[1, 1, 1, 1], [1, 0, 0, 0]])
    assert getattr(top, sink).data() == words.ravel().tolist()


@pytest.mark.parametrize("key", ["rmfec_awgn", "rmfec_fading", "rmfec_radio_channel"])
def test_saved_channels_with_the_default_seed_differ_and_repeat(graph, generate, key):
    graph.add("rmfec_code", "rmfec_code_0")
    graph.add("variable", "zero", value=0)
    channels = [saved(graph, key, seed=seed) for seed in ("0", "0", "zero", "zero")]
    sinks = [output_of(graph, channel, "complex", "[1] * 100") for channel in channels]
    flowgraph, runs = generate(graph), []
    for top in flowgraph(), flowgraph():
        top.run()
        runs.append(np.array([getattr(top, sink).data() for sink in sinks]))
    np.testing.assert_allclose(*runs, atol=1e-6)
    np.testing.assert_allclose(runs[0][2], runs[0][3], atol=1e-6)
    assert not np.isclose(runs[0][:3], np.roll(runs[0][:3], 1, axis=0)).any()
