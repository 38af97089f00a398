# SPDX-License-Identifier: GPL-3.0-or-later
"""Release 0.1 wrote the files in this folder, or 0.2 if they say so. Never write them again."""

import io
import pickle
import runpy
import shutil
import time
from pathlib import Path

import pmt
import pytest
import rmfec
from rmfec.cli import main
from rmfec.simulation import load, plot

HERE = Path(__file__).parent
CODE = "crc(rm(2,5),3)"


def test_the_result_file_gives_its_counts_and_the_same_table(tmp_path):
    results = load(HERE / "curves.json")
    assert [curve.label for curve in results.curves] == [CODE, f"{CODE}, exact, schedule 8/2"]
    assert [point.frames for point in results.points] == [103, 1755, 73, 543]
    results.to_csv(tmp_path / "curves.csv")
    old, new = ((folder / "curves.csv").read_text().splitlines() for folder in (HERE, tmp_path))
    assert [line[: len(start)] for start, line in zip(old, new, strict=True)] == old


def test_a_finished_run_is_not_simulated_again(tmp_path):
    out = shutil.copy(HERE / "curves.json", tmp_path)
    decoders = [CODE, rmfec.Decoder(CODE, exact=True, schedule=[8, 2])]
    results = rmfec.simulate(decoders, [1, 3], errors=20, seed=7, out=out)
    assert results.points == load(HERE / "curves.json").points
    assert Path(out).read_bytes() == (HERE / "curves.json").read_bytes()


@pytest.mark.parametrize("name", ["curves.json", "curves.csv"])
def test_the_curves_are_plotted(name):
    first = plot(HERE / name, references=[]).axes[0].lines[0]
    assert first.get_xydata().ravel() == pytest.approx([1, 20 / 103, 3, 20 / 1755], rel=1e-5)


@pytest.mark.parametrize("name", ["bursts.sigmf-meta", "raw.cu8"])
def test_the_recording_gives_its_file(name, tmp_path):
    assert main(["rx", str(HERE / name), "-o", str(tmp_path / "copy")]) == 0
    assert (tmp_path / "copy").read_bytes() == b"Sent by the release.\n"


def test_the_pickles_load():
    old = pickle.loads((HERE / "objects.pickle").read_bytes())
    assert old["code"] == rmfec.Code(CODE)
    assert old["decoder"].options == {"list_size": 4, "exact": True}
    assert old["results"] == load(HERE / "curves.json")
    assert old["details"].bits.tolist() == old["candidates"].bits[0].tolist() == [1, 0, 0, 0]
    assert old["packet"].payload == old["burst"].payload == b"x"
    assert old["protection"].leaves[0].name == "rm(0,2)"
    assert old["design"].code.k == sum(len(part.bits) for part in old["parts"]) == 4


def test_the_pickles_of_release_0_2_load():
    old = pickle.loads((HERE / "objects_0.2.pickle").read_bytes())
    burst = old["burst"]
    assert type(burst) is rmfec.Burst
    assert (burst.payload, burst.version, burst.mode, burst.fading) == (b"x", 2, "qpsk-1/2", True)
    assert (burst.reason, burst.gain) == (None, pytest.approx(1, abs=0.05))
    assert old["results"] == load(HERE / "curves_qam.json")
    assert old["modulation"].points.tolist() == rmfec.Modulation("qam16").points.tolist()
    assert old["soft"].llr.shape == old["details"].bits.shape == (old["decoder"].code.k,)


def test_a_channel_of_release_0_2_goes_on_where_it_stood():
    old = pickle.loads((HERE / "objects_0.2.pickle").read_bytes())["waveform"]
    new = rmfec.channels.Waveform("echoes(2)+carrier(3)+fading(0.001)", esn0_db=10, seed=1)
    assert old.apply([1j] * 50).tolist() == new.apply([1j] * 50).tolist()


@pytest.mark.parametrize("name", ["objects.pickle", "objects_0.2.pickle"])
def test_new_pickles_name_only_public_modules(name):
    objects = pickle.loads((HERE / name).read_bytes())
    objects.pop("waveform", None)  # Its state is its private models.
    modules = set()

    class Spy(pickle.Unpickler):
        def find_class(self, module, name):
            modules.add(module)
            return super().find_class(module, name)

    Spy(io.BytesIO(pickle.dumps(objects))).load()
    ours = {module for module in modules if module.startswith("rmfec")}
    assert ours == {"rmfec", "rmfec.analysis", "rmfec.simulation"}


def run_until(platform, path, folder, senders, is_done):
    graph = platform.make_flow_graph(str(path))
    graph.rewrite()
    graph.validate()
    assert graph.get_error_messages() == []
    generator = platform.Generator(graph, str(folder))
    generator.write()
    top = runpy.run_path(generator.file_path)[graph.get_option("id")]()

    top.start()
    try:
        pdu = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(3, [1, 2, 3]))
        for name in senders:
            getattr(top, name).to_basic_block()._post(pmt.intern("in"), pdu)
        deadline = time.monotonic() + 30
        while not is_done(top):
            assert time.monotonic() < deadline
            time.sleep(0.01)
    finally:
        top.stop()
        top.wait()
    return top


def test_the_flowgraph_opens_and_runs(platform, tmp_path):
    def is_done(top):
        return top.burst_rx.packets() >= 1 and top.counter.frames() >= 10

    top = run_until(platform, HERE / "every_block.grc", tmp_path, ["burst_tx"], is_done)
    assert (top.counter.frames(), top.counter.bit_errors()) == (10, 0)


def test_both_ends_of_each_link_of_release_0_2_still_hear_each_other(platform, tmp_path):
    """Format 1; named modes, with an ID that is not defined in the Code fields; a code."""
    links = "old", "named", "coded", "slow"

    def is_done(top):
        return all(getattr(top, f"{link}_rx").packets() for link in links)

    senders = [f"{link}_tx" for link in links]
    top = run_until(platform, HERE / "links_0.2.grc", tmp_path, senders, is_done)
    assert [getattr(top, f"{link}_rx").dropped() for link in links] == [0] * 4
