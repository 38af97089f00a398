# SPDX-License-Identifier: GPL-3.0-or-later
"""Open GNU Radio Companion with the RM FEC blocks."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

from rmfec.common.paths import PACKAGE, examples_dir, grc_blocks_dir

_CHECK_GTK = """
import gi
gi.require_version("Gtk", "3.0")
gi.require_version("PangoCairo", "1.0")
gi.require_foreign("cairo", "Context")
from gi.repository import Gtk
raise SystemExit(0 if Gtk.init_check()[0] else 3)
"""
_NO_DISPLAY = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="*",
        metavar="FILE",
        help="a .grc file, or the name of an example such as link_qt, which is first copied here",
    )


def run(args: argparse.Namespace) -> int:
    import rmfec.blocks  # noqa: F401  GRC would show a missing extension only as red blocks.

    files = [_find(name) for name in args.files]
    _check_gtk()
    paths = [str(_own_copy(file).absolute()) for file in files]
    # GRC runs flowgraphs with the interpreter that runs it, so that must be this one.
    sys.stdout.flush()
    os.execve(sys.executable, [sys.executable, "-m", "gnuradio.grc", *paths], _environment())


def _find(name: str) -> Path:
    examples = {path.stem: path for path in sorted(examples_dir().glob("*.grc"))}
    for path in Path(name), Path(f"{name}.grc"), examples.get(name.removesuffix(".grc")):
        if path is not None and path.is_file():
            return path
    raise FileNotFoundError(f"{name}: no such file or example; examples: {', '.join(examples)}")


def _own_copy(file: Path) -> Path:
    """GRC saves and generates beside the file, which must not happen inside the install."""
    if file.parent != examples_dir():
        return file
    copy = Path(file.name)
    if not copy.exists():
        copy.write_bytes(file.read_bytes())
        print(f"Copied the example to {copy.absolute()}")
    return copy


def _check_gtk() -> None:
    status = subprocess.run([sys.executable, "-c", _CHECK_GTK], capture_output=True).returncode
    if status == _NO_DISPLAY:
        raise OSError("GNU Radio Companion needs a display; over ssh, connect with -X")
    if status != 0:
        raise ImportError(
            "GNU Radio Companion needs GTK 3 for Python "
            "(on Debian: apt install python3-gi-cairo gir1.2-gtk-3.0 librsvg2-common)"
        )


def _environment() -> dict[str, str]:
    def joined(*paths: object) -> str:
        return os.pathsep.join(str(path) for path in paths if path)

    # Of two blocks with one id GRC keeps the later, and of two packages Python takes the earlier.
    return {
        **os.environ,
        "GRC_BLOCKS_PATH": joined(os.environ.get("GRC_BLOCKS_PATH"), grc_blocks_dir()),
        "PYTHONPATH": joined(PACKAGE.parent, os.environ.get("PYTHONPATH")),
    }
