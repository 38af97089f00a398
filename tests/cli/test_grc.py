# SPDX-License-Identifier: GPL-3.0-or-later
"""`rmfec grc`."""

import os
import subprocess
import sys

import pytest
from rmfec.cli import main
from rmfec.common.paths import examples_dir

# Opens the example, presses Generate, and closes GRC by its process id.
SESSION = """
"$0" -m rmfec grc link_headless & grc=$!
trap 'kill $grc' EXIT
for attempt in $(seq 600); do
  window=$(xdotool search --onlyvisible --name link_headless.grc) &&
    xdotool windowfocus "$window" key F5
  [ -s link_headless.py ] && exit 0
  sleep 0.2
done
exit 1
"""


def test_grc_opens_an_example_with_our_blocks_and_generates_it(tmp_path):
    environment = {k: v for k, v in os.environ.items() if k != "GRC_BLOCKS_PATH"}
    environment |= {"GRC_PREFS_PATH": str(tmp_path / "grc.conf"), "NO_AT_BRIDGE": "1"}
    command = ["xvfb-run", "-a", "sh", "-c", SESSION, sys.executable]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    assert "rmfec.blocks.decoder_fb(" in (tmp_path / "link_headless.py").read_text()
    assert not (examples_dir() / "link_headless.py").exists()


def test_an_edited_copy_of_an_example_is_kept(tmp_path, monkeypatch):
    started = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("rmfec.cli.grc._check_gtk", lambda: None)
    monkeypatch.setattr(os, "execve", lambda _, command, __: started.append(command) or sys.exit())
    (tmp_path / "link_qt.grc").write_text("mine")
    for name in "link_qt", str(examples_dir() / "link_qt.grc"):
        with pytest.raises(SystemExit):
            main(["grc", name])
    assert [command[-1] for command in started] == [str(tmp_path / "link_qt.grc")] * 2
    assert (tmp_path / "link_qt.grc").read_text() == "mine"


def test_a_wrong_name_lists_the_examples(capsys):
    assert main(["grc", "no_such_thing"]) == 2
    assert "link_headless, link_qt" in capsys.readouterr().err


def test_without_a_display_it_says_so(monkeypatch, capsys):
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.setenv("GDK_BACKEND", "x11")
    assert main(["grc"]) == 2
    assert "needs a display" in capsys.readouterr().err
