# SPDX-License-Identifier: GPL-3.0-or-later
"""The example with the stock QPSK modem, run as a program."""

import subprocess
import sys

from rmfec.common.paths import examples_dir

DRIVE = """
from PyQt5 import Qt
import own_modem

class Driven(own_modem.own_modem):
    def __init__(self):
        super().__init__()
        self.throttle.set_sample_rate(1e6)
        self.timer = Qt.QTimer(timeout=self.look)
        self.timer.start(20)

    def look(self):
        shown = "frames" in self._rates_label_label.text() and self.lamp.numberControl.curState
        if self.counter.frames() >= 3000 and shown:
            print("counts", self.counter.frames(), self.counter.frame_errors(), flush=True)
            print(self.synchroniser.esn0_db(), flush=True)
            self.timer.stop()
            self.close()

own_modem.main(Driven)
"""


def test_the_data_cross_the_stock_modem_and_the_lamp_lights(platform, tmp_path):
    graph = platform.make_flow_graph(str(examples_dir() / "own_modem.grc"))
    graph.rewrite()
    graph.validate()
    assert graph.get_error_messages() == []
    platform.Generator(graph, str(tmp_path)).write()
    command = [sys.executable, "-c", DRIVE]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert ":warning:" not in done.stdout + done.stderr
    frames, errors, esn0_db = map(float, done.stdout.partition("counts")[2].split()[:3])
    # Uncoded QPSK would lose over half of these frames.
    assert errors <= frames / 1000
    assert abs(esn0_db - 4) < 1
