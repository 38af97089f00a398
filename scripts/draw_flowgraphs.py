# SPDX-License-Identifier: GPL-3.0-or-later
"""Lays flowgraphs out as GRC does, names the blocks that overlap or lie outside, and draws them.

Run it with the venv's Python, on a display or under xvfb-run.
"""

import argparse
import itertools
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import gi

gi.require_version("Gtk", "3.0")
gi.require_version("PangoCairo", "1.0")

from gnuradio import gr  # noqa: E402
from gnuradio.grc.gui.Platform import Platform  # noqa: E402  Before the modules that it imports.

# isort: split
from gnuradio.grc.gui import Actions, Utils  # noqa: E402
from rmfec.common.paths import grc_blocks_dir  # noqa: E402

CANVAS = 1600


def faults(graph: Any) -> Iterator[str]:
    boxes = {block.name: block.get_extents() for block in graph.blocks}
    commented = (block for block in graph.blocks if block.comment)
    boxes |= {f"{block.name}'s comment": block.get_extents_comment() for block in commented}
    for name, box in boxes.items():
        if min(box) < 0 or max(box) > CANVAS:
            yield f"{name} lies off the canvas"
    for (one, a), (other, b) in itertools.combinations(boxes.items(), 2):
        if a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]:
            yield f"{one} overlaps {other}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--out", type=Path, help="the folder for the pictures, NAME_grc.png")
    args = parser.parse_args()
    parts = gr.major_version(), gr.api_version(), gr.minor_version()
    platform = Platform(
        version=gr.version(), version_parts=parts, prefs=gr.prefs(), install_prefix=gr.prefix()
    )
    platform.build_library([*platform.config.block_paths, str(grc_blocks_dir())])
    for name, action in vars(Actions).items():  # The view of a new GRC.
        if name.startswith("TOGGLE_") and action.props.state is not None:
            action.set_active(bool(action.default))
    found = []
    for file in args.files:
        # The canvas's menu is all that needs GRC's window.
        with (
            mock.patch("gnuradio.grc.gui.canvas.flowgraph._ContextMenu"),
            mock.patch("gi.repository.Gtk.Application.get_default"),
        ):
            graph = platform.make_flow_graph(str(file))
        graph.update()
        found += [
            f"{file.name}: {fault}" for fault in (*graph.get_error_messages(), *faults(graph))
        ]
        if args.out:
            Utils.make_screenshot(graph, str(args.out / f"{file.stem}_grc.png"))
    print(*found, f"{len(args.files)} flowgraphs, {len(found)} faults", sep="\n")
    return bool(found)


if __name__ == "__main__":
    sys.exit(main())
