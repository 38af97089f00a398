# SPDX-License-Identifier: GPL-3.0-or-later
"""curves_qam.json is the first result file of format 2. Never write it again."""

from pathlib import Path

from rmfec.simulation import load


def test_it_gives_its_link_and_its_counts():
    results = load(Path(__file__).with_name("curves_qam.json"))
    assert (results.channel, results.modulation, results.fade_length) == ("rayleigh", "psk8", 4)
    assert [point.frames for point in results.points] == [2490, 11022]
