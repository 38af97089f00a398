# SPDX-License-Identifier: GPL-3.0-or-later
import json
import subprocess
import sys
import time

import pytest
from rmfec.cli import main


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `rmfec ...` in this process and in a temporary folder: (status, stdout, stderr)."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return (status, *capsys.readouterr())

    return run


@pytest.fixture
def start(tmp_path):
    """Starts `python -m ...` in a temporary folder, and ends it after the test."""
    started = []

    def start_module(*arguments, **options):
        words = [sys.executable, "-m", *map(str, arguments)]
        started.append(subprocess.Popen(words, cwd=tmp_path, text=True, **options))
        return started[-1]

    yield start_module
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture
def wait_until():
    def wait(condition):
        deadline = time.monotonic() + 120
        while not (result := condition()):
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.02)
        return result

    return wait


@pytest.fixture
def saved_frames():
    """The frames in a result file so far. Whenever the file is there, it must be whole."""

    def count(path):
        points = json.loads(path.read_text())["points"] if path.exists() else []
        return sum(point["frames"] for point in points)

    return count
