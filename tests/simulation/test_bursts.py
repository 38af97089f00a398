# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulator's burst mode."""

import pytest
import rmfec
from rmfec.cli import main

SHORT = "burst(bpsk-1/4,16)"


def counts(results):
    return [(point.frames, point.frame_errors) for point in results.points]


@pytest.mark.parametrize(
    ("notation", "weak", "strong"),
    [
        (SHORT, -1, 4.5),
        ("burst(qpsk-1/2,16,fading)", 0, 12),
        ("burst(qpsk,rm(2,7),16)", 1, 8),
        ("burst(rm(2,7),16)", 2.5, 8),
    ],
)
def test_all_overhead_counts(notation, weak, strong):
    """At the weak level each code alone would decode most frames, or be within 2 dB of that."""
    low, high = rmfec.simulate(notation, [weak, strong], max_frames=8).points
    assert (low.frame_errors >= 6, low.undetected_errors, high.frame_errors) == (True, 0, 0)


def test_a_resumed_run_is_like_one_run_and_plots(tmp_path):
    out = tmp_path / "loss.json"
    whole = rmfec.simulate(SHORT, 1.5, max_frames=24, jobs=2)
    rmfec.simulate(" Burst(BPSK-1/4, 16)", 1.5, max_frames=9, jobs=1, out=out)
    assert counts(rmfec.simulate(SHORT, 1.5, max_frames=24, jobs=1, out=out)) == counts(whole)
    assert 0 < whole.points[0].frame_errors < 24
    assert main(["plot", str(out), "--out", str(tmp_path / "loss.svg")]) == 0
    assert "burst(bpsk-1/4,16)" in (tmp_path / "loss.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("notation", "message"),
    [
        ("burst(bpsk-1/4)", "write burst"),
        ("burst(bpsk-1/3,16)", "MODE is one of"),
        ("burst(bpsk-1/4,0)", "1 to 65535"),
    ],
)
def test_a_wrong_notation_is_named(notation, message):
    with pytest.raises(ValueError, match=message):
        rmfec.simulate(notation, 3)
