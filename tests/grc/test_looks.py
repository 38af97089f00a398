# SPDX-License-Identifier: GPL-3.0-or-later
"""What GRC draws: the examples' canvases, the blocks' tooltips, and a missing package."""

import os
import subprocess
import sys
from pathlib import Path

from rmfec.common.paths import examples_dir

DRAW = Path(__file__).parents[2] / "scripts/draw_flowgraphs.py"
TOOLTIPS = """
import gi, pathlib, yaml
gi.require_version("Gtk", "3.0")
gi.require_version("PangoCairo", "1.0")
import gnuradio.grc.gui.Platform
from gnuradio.grc.gui.BlockTreeWindow import _format_doc
from rmfec.common.paths import grc_blocks_dir

for path in grc_blocks_dir().glob("rmfec_*.yml"):
    text = yaml.safe_load(path.read_text())["documentation"]
    lines = _format_doc({"": text, "maker": "A docstring."}).splitlines()
    if any(line.startswith("---") for line in lines):
        print(path.name)
"""


def on_a_display(*arguments):
    command = ["xvfb-run", "-a", sys.executable, *arguments]
    environment = os.environ | {"NO_AT_BRIDGE": "1"}
    return subprocess.run(command, capture_output=True, text=True, env=environment)


def test_no_example_has_blocks_that_overlap_or_lie_off_the_canvas(tmp_path):
    good = (examples_dir() / "audio_rx.grc").read_text()
    bad = tmp_path / "bad.grc"
    bad.write_text(good.replace("[264, 12]", "[100, 12]").replace("[456, 12]", "[1560, 12]"))
    done = on_a_display(DRAW, bad, *sorted(examples_dir().glob("*.grc")))
    assert done.stdout.splitlines()[:-1] == [
        "bad.grc: symbol_rate lies off the canvas",
        "bad.grc: audio_rx overlaps samp_rate",
    ], done.stderr


def test_no_tooltip_repeats_itself():
    """GRC shows a text twice, under a line of dashes, unless it is long enough to be cut."""
    done = on_a_display("-c", TOOLTIPS)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr


def test_a_block_says_so_if_grc_cannot_load_the_package(graph, monkeypatch):
    monkeypatch.setitem(sys.modules, "rmfec.blocks._dialog", None)
    block = graph.add("rmfec_bpsk_mod")
    graph.rewrite()
    assert block.get_error_messages()[0].endswith("Start GRC with: rmfec grc")
