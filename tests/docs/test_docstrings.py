# SPDX-License-Identifier: GPL-3.0-or-later
"""Every example in the package's docstrings holds."""

import doctest
import importlib
from pathlib import Path

import pytest
import rmfec

PACKAGE = Path(rmfec.__file__).parent
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
        ".__init__"
    ): examples
    for path in sorted(PACKAGE.rglob("*.py"))
    if (examples := path.read_text(encoding="utf-8").count(">>> "))
}


def test_the_examples_are_found():
    assert {"rmfec.modem.receiver", "rmfec.channels", "rmfec.simulation._simulate"} <= set(MODULES)


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_of(name):
    failed, attempted = doctest.testmod(importlib.import_module(name))
    assert (failed, attempted) == (0, MODULES[name])
