# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples that send a file and live voice, the latter on a mock sound card."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from rmfec.common.paths import examples_dir

pytest.importorskip("rmfec.blocks")

CARD_RATE = 44100

# Turns the noise up until bursts are lost, and down again. Then compares the vocoder's frames.
TALK_THROUGH_A_FADE = """
import os
import numpy as np
from gnuradio import blocks
from PyQt5 import Qt
import stream_voice

class Driven(stream_voice.stream_voice):
    def __init__(self, **options):
        super().__init__(**options)
        self.said, self.heard = blocks.vector_sink_b(33), blocks.vector_sink_b(33)
        self.connect(self.encoder, self.said)
        self.connect(self.frames, self.heard)
        self.steps = self.talk()
        self.timer = Qt.QTimer(timeout=lambda: next(self.steps))
        self.timer.start(20)

    def talk(self):
        steps = (8, self.receiver, 3), (-30, self.transmitter, 3), (8, self.receiver, 8)
        for esn0_db, block, bursts in steps:
            self._esn0_db_win.d_widget.counter.setValue(esn0_db)
            goal = block.packets() + bursts
            while block.packets() < goal:
                yield
        self.stop()
        self.wait()
        np.savez("frames", said=self.said.data(), heard=self.heard.data())
        os._exit(0)

stream_voice.main(Driven)
"""


@pytest.fixture
def python(platform, sent, tmp_path):
    """Generate an example, run Python beside it, and return what that prints."""

    def python(name, *arguments):
        Path(f"{name}.grc").write_bytes((examples_dir() / f"{name}.grc").read_bytes())
        graph = platform.make_flow_graph(f"{name}.grc")
        graph.rewrite()
        graph.validate()
        assert graph.get_error_messages() == []
        platform.Generator(graph, str(tmp_path)).write()
        command = [sys.executable, *arguments]
        done = subprocess.run(command, capture_output=True, text=True, timeout=200)
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    return python


def test_the_file_example_sends_itself(python):
    assert python("stream_file", "stream_file.py") == ""
    assert Path("stream_file.out").read_bytes() == Path("stream_file.grc").read_bytes()


def test_the_file_example_takes_any_file(python):
    Path("sent").write_bytes(content := np.random.default_rng(1).bytes(70_001))
    assert python("stream_file", "stream_file.py", "--sent=sent", "--received=got") == ""
    assert Path("got").read_bytes() == content


def test_voice_keeps_its_frames_and_its_pitch_across_a_gap(sound_card, python):
    # A vowel at 150 Hz, with breath that makes the frames differ.
    turns = 150 / CARD_RATE * np.arange(4 * CARD_RATE)
    vowel = sum(np.sin(2 * np.pi * harmonic * turns) / harmonic for harmonic in range(1, 20))
    vowel += np.random.default_rng(1).normal(0, 0.1, vowel.size)
    (vowel * 2**28).astype(np.int32).tofile("heard.ri32")
    flags = "--device", "mock", "--audio-rate", str(CARD_RATE)
    log = python("stream_voice", "-c", TALK_THROUGH_A_FADE, *flags)
    assert "allocate_buffer" not in log

    with np.load("frames.npz") as frames:
        said, heard = (frames[name].reshape(-1, 33) for name in ("said", "heard"))
    lost = int(re.findall(r"(\d+)(?: bytes| in all): a gap", log)[-1]) // 33
    assert lost > 0
    assert len(heard) >= 20
    later = iter(said.tolist())
    assert all(frame in later for frame in heard.tolist())

    played = np.fromfile("played.ri32", np.int32)[-CARD_RATE // 4 :] / 2**31
    assert played.std() > 0.03
    spectrum = abs(np.fft.rfft(played, CARD_RATE)) ** 2
    assert spectrum[100:200].argmax() + 100 == pytest.approx(150, abs=6)
    assert spectrum[(np.arange(spectrum.size) + 25) % 150 < 50].sum() > 0.7 * spectrum.sum()
