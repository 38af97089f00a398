# SPDX-License-Identifier: GPL-3.0-or-later
"""The map of the paper names only tests and files that exist."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def test_the_map_of_the_paper_is_current():
    page = (ROOT / "docs/paper.md").read_text(encoding="utf-8")
    sources = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("tests/*/test_*.py"))
    named = set(re.findall(r"`(test_\w+)`", page))
    assert named
    assert named - set(re.findall(r"^def (test_\w+)", sources, re.M)) == set()
    assert [path for path in re.findall(r"`(lib/\S+)`", page) if not (ROOT / path).exists()] == []
