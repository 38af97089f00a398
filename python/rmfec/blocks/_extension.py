# SPDX-License-Identifier: GPL-3.0-or-later
"""Loads the compiled blocks, or says what is missing."""

import importlib
import sys
from types import ModuleType
from typing import TYPE_CHECKING

__all__ = ["native"]


def _load() -> ModuleType:
    try:
        importlib.import_module("gnuradio.gr")
        importlib.import_module("gnuradio.fec")
    except ImportError as error:
        raise ImportError(
            f"rmfec.blocks needs GNU Radio 3.10, which {sys.executable} cannot import ({error}). "
            "Install it (on Debian: apt install gnuradio gnuradio-dev) and use its Python, or a "
            "venv made from that with --system-site-packages. `rmfec doctor` shows what is in use. "
            "The rest of rmfec works without GNU Radio."
        ) from error
    try:
        return importlib.import_module("rmfec._blocks")
    except ModuleNotFoundError as error:
        raise ImportError(
            "rmfec was built without its GNU Radio blocks. Install GNU Radio's development files "
            "(on Debian: apt install gnuradio-dev) and install rmfec again; `rmfec doctor` "
            "shows what is in use."
        ) from error
    except ImportError as error:
        raise ImportError(
            f"rmfec's blocks do not load with this GNU Radio ({error}). Install rmfec again, built "
            "with GNU Radio's own Python and pybind11; `rmfec doctor` shows what is in use."
        ) from error


if TYPE_CHECKING:
    from rmfec import _blocks as native
else:
    native = _load()
