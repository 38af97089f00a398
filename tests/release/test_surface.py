# SPDX-License-Identifier: GPL-3.0-or-later
"""Every name, parameter, flag and default of release 0.1.0 is still there."""

import json
import runpy
from pathlib import Path

import pytest

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "surface.json").read_text())
PARTS = runpy.run_path(str(HERE / "surface.py"))["PARTS"]


@pytest.mark.parametrize("part", RELEASED)
def test_nothing_is_gone_or_changed(part):
    present = dict(PARTS[part]())
    assert [name for name in RELEASED[part] if name not in present] == []
    changed = [
        f"{name}: {fact} was {value}"
        for name, facts in RELEASED[part].items()
        for fact, value in facts.items()
        # A required parameter may gain a default.
        if fact not in present[name] or value not in (None, present[name][fact])
    ]
    assert changed == []


def test_every_new_parameter_has_a_default():
    required = [
        f"{name}: {parameter}"
        for name, parameters in PARTS["names"]()
        if name in RELEASED["names"]
        for parameter, default in parameters.items()
        if default is None and parameter not in (*RELEASED["names"][name], "**")
    ]
    assert required == []
