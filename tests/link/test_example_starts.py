# SPDX-License-Identifier: GPL-3.0-or-later
"""Every example starts without a word from GNU Radio's buffers. Its devices are mocks."""

import subprocess
import sys
from pathlib import Path

import pytest
from rmfec.common.paths import examples_dir

pytest.importorskip("rmfec.blocks")

# UHD has no mock driver, so a null block stands in for a USRP.
START = """
import importlib, inspect, os, sys, time
from unittest import mock
from gnuradio import blocks, uhd
from PyQt5 import Qt

def usrp(block):
    ranges = {f"get_{x}_range.return_value": uhd.meta_range_t(0, 6e9) for x in ("gain", "freq")}
    radio = mock.Mock(to_basic_block=block.to_basic_block, block=block, **ranges)
    radio.get_samp_rate.return_value = 2e6
    return lambda *_, **__: radio

uhd.usrp_source, uhd.usrp_sink = usrp(blocks.null_source(8)), usrp(blocks.null_sink(8))
application = Qt.QApplication([])
module = importlib.import_module(sys.argv[1])
example = getattr(module, sys.argv[1])
mocks = {"driver": "mock_n210", "antenna": "TX/RX", "device": "mock", "address": "127.0.0.1:0"}
mocks |= {"sent": "sent"}
names = inspect.signature(example.__init__).parameters
top = example(**{name: value for name, value in mocks.items() if name in names})
getattr(module, "snippets_main_after_init", id)(top)
top.start()
time.sleep(0.1)
print("started", flush=True)
os._exit(0)
"""


@pytest.mark.parametrize("path", sorted(examples_dir().glob("*.grc")), ids=lambda path: path.stem)
def test_no_warning_comes_at_the_start(platform, radios, sound_card, tmp_path, path):
    graph = platform.make_flow_graph(str(path))
    graph.rewrite()
    graph.validate()
    platform.Generator(graph, str(tmp_path)).write()
    Path("out.sigmf-data").write_bytes(bytes(800))
    command = [sys.executable, "-c", START, path.stem]
    said = subprocess.run(command, capture_output=True, text=True, timeout=60)
    log = said.stdout + said.stderr
    assert "started" in log
    assert not any(word in log.lower() for word in ("buffer", ":warning:", ":error:")), log


def test_the_tnc_starts_without_one(sound_card, tnc):
    assert "buffer" not in tnc("--in audio:mock --out audio:mock").stop()
