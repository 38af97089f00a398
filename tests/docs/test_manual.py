# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's samples run, and its links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/**/*.md")])
FENCE = re.compile(r"^(?P<indent> *)```(?P<language>\S*).*?\n(?P<code>.*?)^ *```", re.M | re.S)


def program_of(text):
    """A page's Python samples as one program, each line where it stands in the page."""
    lines = []
    for fence in FENCE.finditer(text):
        if fence["language"] == "python":
            lines += [""] * (text.count("\n", 0, fence.start("code")) - len(lines))
            lines += [line.removeprefix(fence["indent"]) for line in fence["code"].splitlines()]
    return "\n".join(lines)


def prose_of(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def name_of(page):
    return page.name


def test_samples_keep_their_line_numbers():
    page = "Text\n```text\nno\n```\n```python\na = 1\n```\n- Item\n  ```python\n  b = 2\n  ```\n"
    assert program_of(page).split("\n") == [*[""] * 5, "a = 1", *[""] * 3, "b = 2"]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if program_of(page.read_text(encoding="utf-8"))], ids=name_of
)
def test_samples_run(page, tmp_path):
    script = tmp_path / f"samples_of_{page.stem}.py"
    script.write_text(program_of(page.read_text(encoding="utf-8")), encoding="utf-8")
    done = subprocess.run(
        [sys.executable, script], cwd=tmp_path, capture_output=True, text=True, timeout=200
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    dead = []
    prose = re.sub(r"`[^`\n]*`", "", prose_of(page))
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)", prose):
        path, _, anchor = unquote(link).partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            dead.append(link)
    assert not dead
