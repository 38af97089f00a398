# SPDX-License-Identifier: GPL-3.0-or-later
"""The link examples, compiled by grcc and run as programs."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from rmfec.common.paths import examples_dir, grc_blocks_dir
from scipy import stats

# Lets the generated main() run. It prints what the window shows, moves the slider, and prints again
# when the window has followed.
DRIVE_QT = """
import re
from PyQt5 import Qt
import link_qt

class Driven(link_qt.link_qt):
    def __init__(self):
        super().__init__()
        self.timer = Qt.QTimer(timeout=self.look)
        self.timer.start(20)

    def look(self):
        texts = self._coded_label_label.text(), self._uncoded_label_label.text()
        if self.uncoded.bits() > 20e6:
            self.close()  # Give up.
        if not all(re.search(r"of \\d+,\\d+ frames", text) for text in texts):
            return
        if self.ebn0_db == 3:
            assert self._coded_label_label.isVisible() and self._uncoded_label_label.isVisible()
            print(*texts, sep="\\n")
            self._ebn0_db_win.d_widget.counter.setValue(-2)
        elif float(texts[0].split()[1]) > 0.2 and float(texts[1].split()[1]) > 0.12:
            print(*texts, sep="\\n")
            self.timer.stop()
            self.close()

link_qt.main(Driven)
"""

# Chooses the second code in the window, and prints the counts from then on.
DRIVE_CHOOSER = """
from PyQt5 import Qt
import qam_fading

class Driven(qam_fading.qam_fading):
    def __init__(self):
        super().__init__()
        self.set_ebn0_db(20)
        self.timer = Qt.QTimer(timeout=self.look)
        self.timer.start(20)
        self.settled = False

    def look(self):
        if self.counter.frames() < 500:
            return
        if self.notation == "rm(3,7)":
            self._notation_combo_box.setCurrentIndex(1)
        elif not self.settled:  # Until the counter has the new size too.
            self.settled = self.counter.bits() == 29 * self.counter.frames()
            self.counter.reset()
        else:
            assert self._rates_label_label.isVisible() and self.decoder.code().k == 29
            self.timer.stop()
            self.close()
            print(self.counter.summary())

qam_fading.main(Driven)
"""

# Prints the counts of each code at 1 dB.
DRIVE_CURVES = """
from PyQt5 import Qt
import live_curves

class Driven(live_curves.live_curves):
    def __init__(self):
        super().__init__()
        self.timer = Qt.QTimer(timeout=self.look)
        self.timer.start(20)

    def look(self):
        if self.plot.nitems_read(0) > 3:
            self.timer.stop()
            self.close()
            for errors, frames in zip(self.curves.errors[:, 2], self.curves.frames[:, 2]):
                print(f"({errors:.0f} of {frames:.0f} frames)")

live_curves.main(Driven)
"""


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """Run Python in the folder of the compiled examples, and return the counts that it prints."""
    folder = tmp_path_factory.mktemp("examples")
    environment = {
        **os.environ,
        "GRC_BLOCKS_PATH": str(grc_blocks_dir()),
        "XDG_CONFIG_HOME": str(folder),
    }

    def python(*arguments):
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=folder,
            env=environment,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        counts = re.findall(r"\(([\d,]+) of ([\d,]+) \w+\)", done.stdout)
        return [tuple(int(number.replace(",", "")) for number in pair) for pair in counts]

    names = "link_headless", "link_qt", "fecapi_link", "qam_fading", "ofdm_link", "live_curves"
    python(shutil.which("grcc"), *(examples_dir() / f"{name}.grc" for name in names))
    return python


def assert_near_ml(errors, frames):
    # ML decoding of rm(3,7) at 3 dB has a FER of 6.5e-4 (Scholl and Helmling's database of ML
    # results), known to about 20 %, and the default decoder stays below 8e-4.
    assert stats.poisson.ppf(1e-4, 5e-4 * frames) < errors < stats.poisson.isf(1e-4, 8e-4 * frames)


def test_the_headless_link_is_near_ml(python):
    (_, bits), (errors, frames) = python("link_headless.py")
    assert (bits, frames) == (6_400_000, 100_000)
    assert_near_ml(errors, frames)


def test_the_headless_link_takes_any_code(python):
    counts = python("link_headless.py", "--notation=pac(rm(2,6))", "--ebn0-db=9", "--frames=7")
    assert counts == [(0, 7 * 22), (0, 7)]


def test_the_fec_api_link_is_near_ml(python):
    _, (errors, frames) = python("fecapi_link.py")
    assert frames == 2000
    assert_near_ml(errors, 32 * frames)


def test_the_fec_api_link_runs_with_the_convolutional_code_too(platform, generate):
    graph = platform.make_flow_graph(str(examples_dir() / "fecapi_link.grc"))
    for block in graph.blocks:
        if block.name in ("enc", "dec"):
            block.state = "disabled" if block.enabled else "enabled"
    top = generate(graph)(ebn0_db=7, frames=20)
    top.run()
    assert "rmfec" not in type(top.dec).__module__
    assert (top.counter.frames(), top.counter.bit_errors()) == (20, 0)


def test_the_qt_link_shows_live_rates_that_follow_the_slider(python):
    counts = python("-c", DRIVE_QT)
    coded, uncoded, coded_later, uncoded_later = (errors / bits for errors, bits in counts[::2])
    # Uncoded BPSK has a BER of 0.0229 at 3 dB and 0.131 at -2 dB.
    assert uncoded == pytest.approx(0.0229, abs=0.003)
    assert coded < uncoded / 5
    assert uncoded_later == pytest.approx(0.131, abs=0.011)
    assert coded_later > uncoded_later


def test_the_chooser_changes_the_code_of_the_fading_link(python):
    (bit_errors, bits), (_, frames) = python("-c", DRIVE_CHOOSER)
    assert (bit_errors, bits) == (0, 29 * frames)


def test_soft_values_beat_hard_bits_on_the_ofdm_link(python):
    _, (soft, frames), _, (hard, _) = python("ofdm_link.py", "--packets=200")
    assert frames == 2400
    assert 10 * soft < hard < frames / 2


def test_the_live_curves_measure_each_code(python):
    assert [0 < errors < 0.7 * frames for errors, frames in python("-c", DRIVE_CURVES)] == [
        True
    ] * 3
