# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the install put the package, and the files that lie outside it."""

import sysconfig
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
_EXAMPLES = Path("share/gnuradio/examples/rmfec")


def _prefix() -> Path:
    # CMake and pip put the package somewhere below the prefix, unless the user chose its place.
    candidates = [*PACKAGE.parents, Path(sysconfig.get_path("data"))]
    for prefix in candidates:
        if (prefix / _EXAMPLES).is_dir():
            return prefix
    raise FileNotFoundError("rmfec was installed without its GRC files; see `rmfec doctor`")


def grc_blocks_dir() -> Path:
    """The folder that holds the blocks' YAML files."""
    return _prefix() / "share/gnuradio/grc/blocks"


def examples_dir() -> Path:
    """The folder that holds the example flowgraphs."""
    return _prefix() / _EXAMPLES
