# SPDX-License-Identifier: GPL-3.0-or-later
"""The long measurements, at a size that only shows that they work."""

import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.best_target_only
BENCH = Path(__file__).resolve().parents[2] / "bench"


def output_of(script, arguments):
    command = [sys.executable, BENCH / script, *arguments.split()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_short_soak():
    pytest.importorskip("rmfec.blocks")
    output = output_of("soak.py", "--bits 2e6 --bursts 400 --frames 20 --rounds 1")
    assert "coded bits" in output
    assert "20 of 20 frames" in output


def test_the_benchmarks_of_format_2():
    table = output_of("burst_receiver.py", "sync --modes qpsk-1/2 --bytes 16 --bursts 40")
    assert all(int(lost) < 6 for lost in table.split()[-2:])
    assert "0 packets" in output_of("burst_receiver.py", "noise --symbols 1e5")
