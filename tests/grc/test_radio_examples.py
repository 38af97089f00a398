# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet loopback runs. The examples for radios are only compiled: no device is opened."""

import ast
import os
import shutil
import subprocess
import sys

import pytest
from rmfec._paths import examples_dir, grc_blocks_dir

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
for slider, value in dict(esn0_db=3, offset=-0.04, clock_ppm=-100, gain_db=-40, dc=2).items():
    getattr(top, f"set_{slider}")(value)
    goal = top.receiver.packets() + 3
    while top.receiver.packets() < goal:
        application.processEvents()
        time.sleep(0.01)
top.stop()
top.wait()
os._exit(0)
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("radio")


@pytest.fixture(scope="module")
def python(folder):
    """Compiles the examples, and then runs Python among them."""
    settings = {**os.environ, "HOME": str(folder), "GRC_BLOCKS_PATH": str(grc_blocks_dir())}

    def python(*arguments):
        command = [sys.executable, *arguments]
        done = subprocess.run(
            command, cwd=folder, env=settings, capture_output=True, text=True, timeout=200
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    examples = [examples_dir() / f"{name}.grc" for name in ("packet_loopback", *RADIOS)]
    python(shutil.which("grcc"), "-o", folder, *examples)
    return python


@pytest.mark.parametrize("name", RADIOS)
def test_a_radio_example_compiles(python, folder, name):
    nodes = ast.walk(ast.parse((folder / f"{name}.py").read_text()))
    assert RADIOS[name] <= {ast.unparse(node.func) for node in nodes if isinstance(node, ast.Call)}


def test_the_loopback_delivers_while_its_sliders_move(python):
    assert b"Hello from gr-rm".hex(" ") in python("-c", MOVE_THE_SLIDERS)
