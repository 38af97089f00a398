# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet loopback runs. The examples for radios compile; tests/link runs them on mocks."""

import ast
import subprocess
import sys

import pytest
from rmfec.common.paths import examples_dir

pytest.importorskip("rmfec.blocks")

RADIOS = {
    "radio_tx_soapy": {"rmfec.blocks.burst_tx", "soapy.sink"},
    "radio_rx_soapy": {"rmfec.blocks.burst_rx", "soapy.source"},
    "radio_play_soapy": {"blocks.file_source", "soapy.sink"},
    "radio_tx_uhd": {"rmfec.blocks.burst_tx", "uhd.usrp_sink"},
    "radio_rx_uhd": {"rmfec.blocks.burst_rx", "uhd.usrp_source"},
}

MOVE_THE_SLIDERS = """
import os, time
from PyQt5 import Qt
from packet_loopback import packet_loopback

application = Qt.QApplication([])
top = packet_loopback()
top.strobe.set_period(20)
top.start()
moves = dict(esn0_db=3, offset=-0.04, clock_ppm=-100, gain_db=-40, dc=2, path="echoes(8)")
for slider, value in moves.items():
    getattr(top, f"set_{slider}")(value)
    goal = top.receiver.packets() + 3
    while top.receiver.packets() < goal:
        application.processEvents()
        time.sleep(0.01)
top.stop()
top.wait()
os._exit(0)
"""


def compiled(platform, name, folder):
    graph = platform.make_flow_graph(str(examples_dir() / f"{name}.grc"))
    graph.rewrite()
    graph.validate()
    assert graph.get_error_messages() == []
    platform.Generator(graph, str(folder)).write()
    return (folder / f"{name}.py").read_text()


@pytest.mark.parametrize("name", RADIOS)
def test_a_radio_example_compiles(platform, tmp_path, name):
    nodes = ast.walk(ast.parse(compiled(platform, name, tmp_path)))
    assert RADIOS[name] <= {ast.unparse(node.func) for node in nodes if isinstance(node, ast.Call)}


def test_the_loopback_delivers_while_its_sliders_move(platform, tmp_path):
    compiled(platform, "packet_loopback", tmp_path)
    command = [sys.executable, "-c", MOVE_THE_SLIDERS]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stderr
    assert b"Hello from gr-rm".hex(" ") in done.stdout
