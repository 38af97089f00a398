# SPDX-License-Identifier: GPL-3.0-or-later
"""Repair packets, and what is kept from one run of `rmfec rx` to the next."""

import io
import os
import shutil
import signal
import sqlite3
import stat
import struct
import subprocess
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest
import rmfec
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test
from rmfec.common.writing import write_atomically
from rmfec.files.transfer.inbox import Inbox, open_inbox
from rmfec.files.transfer.labels import FileLabel, unpack
from rmfec.files.transfer.repair import RepairPlan, split
from rmfec.files.transfer.store import FileId
from scipy import stats

OTHER = bytes(range(1, 121))
in_one_folder = settings(suppress_health_check=list(HealthCheck), max_examples=20)


def packets(content, piece=20, percent=0):
    plan = RepairPlan.fitted(FileLabel(zlib.crc32(content), len(content), piece), percent)
    return [packet.pack() for packet in split(io.BytesIO(content), plan)]


def take(payloads, out="got"):
    """One run, without the modem."""
    with open_inbox(Path(out), lambda whole: None) as inbox:
        for payload in payloads:
            inbox.add(payload)
        return inbox.finish()


def beside():
    return {path.name: path.read_bytes() for path in Path().glob("got*") if path.suffix != ".db"}


def clear():
    for path in Path().glob("got*"):
        path.unlink()


@pytest.fixture
def hear(run):
    def hear(payloads):
        bursts = map(rmfec.BurstTransmitter(mode="qpsk-3/4").transmit, payloads)
        np.concatenate([np.zeros(99, np.complex64), *bursts]).tofile("rec.cf32")
        return run("rx rec.cf32 -o got")

    return hear


def times(a, b):
    product = 0
    for bit in range(8):
        product ^= a * (b >> bit & 1)
        a = a << 1 ^ 0x11D * (a >> 7)
    return product


def test_repair_packets_are_as_the_manual_gives_them(run, sent):
    """Each is the value at its own point of the polynomial through the pieces."""
    run("tx sent -o rec.cf32 --mode qpsk-3/4 --packet-bytes 50 --repair 50")
    heard = [
        b.payload for b in rmfec.BurstReceiver().receive(np.fromfile("rec.cf32", np.complex64))
    ]
    assert heard[:3] == packets(sent, 50)
    points = [0, 1, 2, 4, 8]
    for number, payload in enumerate(heard[3:]):
        expected = np.zeros(50, np.uint8)
        for i in range(3):
            top = bottom = 1
            for j in {0, 1, 2} - {i}:
                top = times(top, points[3 + number] ^ points[j])
                bottom = times(bottom, points[i] ^ points[j])
            weight = next(w for w in range(256) if times(w, bottom) == top)
            expected ^= np.uint8([times(weight, v) for v in sent.ljust(150, b"\0")[50 * i :][:50]])
        label = struct.pack(">2sBIIHIB", b"RF", 2, zlib.crc32(sent), 120, 50, number, 170)
        assert payload == label + expected.tobytes()
    assert len(heard) == 5


def test_100_kb_survive_a_loss_of_a_tenth(sent):
    rng = np.random.default_rng(1)
    content = rng.bytes(100_000)
    sent_packets = packets(content, 512, 25)
    assert len(sent_packets) == 196 + 49
    # Any 196 serve, so a pass fails only if more than 49 are lost.
    for kept in (rng.permutation(245)[:196] for _ in range(5)):
        assert take(sent_packets[n] for n in kept) == []
        assert beside() == {"got": content}
        clear()
    assert stats.binom.sf(49, 245, 0.1) < 1e-5
    assert len(take(sent_packets[50:])) == 1


def test_a_long_gap_is_shared_among_the_blocks(sent):
    content = np.random.default_rng(2).bytes(16 * 1000 - 5)
    sent_packets = packets(content, 16, 25)
    take(sent_packets[:750] + sent_packets[1000:])
    assert beside() == {"got": content}


@in_one_folder
@given(st.integers(0, 4000), st.integers(16, 60), st.floats(0.1, 300), st.randoms())
def test_a_block_bears_as_many_losses_as_it_has_repair_packets(sent, size, piece, percent, random):
    content = np.random.default_rng(size).bytes(size)
    plan = RepairPlan.fitted(FileLabel(0, size, piece), percent)
    assert plan.packets >= plan.label.packets * percent / 100
    payloads = packets(content, piece, percent)
    shuffled = np.random.default_rng(random.getrandbits(32)).permutation(len(payloads))
    clear()
    take(payloads[n] for n in shuffled[plan.rows :])
    assert beside() == {"got": content}


def test_runs_add_to_what_is_saved(hear, sent):
    pieces = packets(sent, percent=20)
    assert hear(pieces[:2]).status == 1
    saved = {"got.partial": sent[:40] + bytes(80)}
    for less in (pieces[:1], []):
        assert "4 of 6 packets are missing (counted from 0): 2-5" in hear(less).err
        assert beside() == saved
    assert hear([pieces[3], pieces[6]]).status == 1
    assert "(2 of them repaired)" in hear([pieces[4], pieces[7]]).out
    assert sorted(os.listdir()) == ["got", "rec.cf32", "sent"]
    assert beside() == {"got": sent}


def test_passes_with_different_pieces_add_up(sent):
    take(packets(sent, 20)[:4])
    take(packets(sent, 35)[2:])
    assert beside() == {"got": sent}


def test_the_whole_file_is_the_output_and_others_are_kept(hear, sent):
    third, name = b"a third file", f"got.{zlib.crc32(OTHER):08x}.partial"
    result = hear([packets(OTHER)[0], *packets(sent), *packets(third)])
    assert (result.status, name in result.err) == (0, True)
    kept = {f"got.{zlib.crc32(third):08x}": third}
    assert beside() == {"got": sent, name: OTHER[:20] + bytes(100), **kept}
    assert hear(packets(OTHER)[1:]).status == 0
    assert beside() == {"got": sent, name.removesuffix(".partial"): OTHER, **kept}


def numbered(content):
    return f"got.{zlib.crc32(content):08x}"


def test_the_status_is_0_for_a_new_file_or_when_nothing_is_missing(hear, sent):
    first = [*packets(sent), packets(OTHER)[0]]
    assert [hear(first).status, hear(first).status] == [0, 1]
    assert hear([packets(sent)[2], *packets(OTHER)[1:]]).status == 0
    assert "already there" in hear(packets(sent)[:1]).out
    assert beside() == {"got": sent, numbered(OTHER): OTHER}


@pytest.mark.parametrize("count", [1, 6])
def test_standard_output_fails_if_it_cannot_take_all(hear, spawn, sent, count):
    hear([*packets(sent), *packets(OTHER)[:count]])
    rx = spawn.rmfec("rx rec.cf32 -o -", stdout=subprocess.PIPE)
    assert (rx.stdout.read(), rx.wait()) == (sent, 1)


def test_a_resumed_file_does_not_replace_the_users(hear, sent):
    Path("got").write_text("mine")
    hear(packets(sent)[:3])
    result = hear(packets(sent)[3:])
    assert (result.status, numbered(sent) in result.out) == (0, True)
    assert beside() == {"got": b"mine", numbered(sent): sent}


def test_a_new_file_gets_the_name_and_loses_nothing_of_an_unfinished_series(sent):
    take([*packets(sent), packets(OTHER)[0]])
    take(packets(b"new"))
    partial = {numbered(OTHER) + ".partial": OTHER[:20] + bytes(100)}
    assert beside() == {"got": b"new", numbered(sent): sent, **partial}


def test_a_file_with_the_same_size_and_crc_is_not_taken_for_the_old_one(sent):
    """All files that end with their own CRC have the same one, as firmware often does."""
    old, new = (data + struct.pack("<I", zlib.crc32(data)) for data in (sent, OTHER))
    Path("got").write_bytes(old)
    assert len(take(packets(new)[:3])) == 1
    take(packets(new)[3:])
    assert beside() == {"got": old, numbered(new): new}


class Passes(RuleBasedStateMachine):
    """Runs that hear any packets of any files, live or not, and end in order or are killed."""

    FILES = (OTHER[:60], OTHER[60:], OTHER[5:45])

    @initialize(mine=st.booleans())
    def start(self, mine):
        clear()
        self.heard = {content: set() for content in self.FILES}
        if mine:
            Path("got").write_text("mine")

    @rule(
        heard=st.lists(st.tuples(st.sampled_from(FILES), st.sets(st.integers(0, 2))), max_size=3),
        live=st.booleans(),
        killed=st.booleans(),
    )
    def run(self, heard, live, killed):
        before, written = beside(), []
        with open_inbox(Path("got"), written.append) as inbox:
            resumed = {FileId(zlib.crc32(c), len(c)) for c in self.FILES if self.heard[c]}
            for content, numbers in heard:
                for number in numbers & set(range(len(content) // 20)):
                    inbox.add(packets(content)[number])
                    self.heard[content].add(number)
                    if live:
                        inbox.deliver()
            unfinished = None if killed else inbox.finish()
        after = beside()
        for whole in written:
            content = whole.path.read_bytes()
            assert content in self.FILES
            self.heard[content].clear()
            if whole.label[:2] in resumed:
                assert before.get(whole.path.name, content) == content
            if numbered(content) + ".partial" in before and content not in before.values():
                assert whole.path.name == numbered(content)
        for name, content in before.items():
            # Only a run with nothing to resume replaces a file, and only the one that -o names.
            if not name.endswith(".partial") and (resumed or name != "got"):
                assert content in after.values()
        if not killed:
            shown = [
                b"".join(c[20 * n :][:20] if n in have else bytes(20) for n in range(len(c) // 20))
                for c, have in self.heard.items()
                if have
            ]
            assert sorted(after[one.path.name] for one in unfinished) == sorted(shown)
            assert sum(name.endswith(".partial") for name in after) == len(shown)
            assert not set(shown) & set(self.FILES)
            assert Path("got.partial.db").exists() == bool(shown)


def test_no_order_of_files_and_runs_loses_one(sent):
    run_state_machine_as_test(Passes, settings=settings(in_one_folder, stateful_step_count=8))


def test_a_full_disk_is_named_and_what_was_saved_stays(hear, sent):
    take(packets(sent)[:3])
    with (
        pytest.raises(OSError, match="No space left") as raised,
        open_inbox(Path("got"), print) as inbox,
    ):
        inbox._store._database.execute("PRAGMA max_page_count = 1")  # SQLite's own full disk.
        list(map(inbox.add, packets(bytes(50_000), 500)))
    assert raised.value.filename == "got.partial.db"
    take(packets(sent)[3:])
    assert beside()["got"] == sent


@pytest.mark.parametrize("unnamed", [True, False])
def test_a_killed_writer_leaves_no_draft(sent, spawn, unnamed):
    script = f"""if True:
        import os, time
        from rmfec.common.writing import Draft
        {"" if unnamed else "vars(os).pop('O_TMPFILE', None)"}
        with Draft("sent"):
            print(flush=True)
            time.sleep(600)
    """
    writer = spawn(sys.executable, "-c", script, stdout=subprocess.PIPE)
    writer.stdout.readline()
    write_atomically("sent", b"while it lives")
    drafts = 0 if unnamed and sys.platform == "linux" else 1
    assert len(os.listdir()) == 1 + drafts
    writer.kill()
    writer.wait()
    write_atomically("sent", b"afterwards")
    assert os.listdir() == ["sent"]


def test_a_partial_file_of_the_release_is_added_to(sent):
    content = sent[:60] + bytes(20) + sent[80:]
    pieces = packets(content)
    Path("got.partial").write_bytes(old := content[:40] + bytes(80))
    take([])
    assert beside() == {"got.partial": old}
    take(pieces[5:])
    assert beside()["got.partial"] == content[:40] + bytes(60) + content[100:]
    take([pieces[2], pieces[4]])  # The piece of zeros is never heard.
    assert beside() == {"got": content}


@pytest.mark.parametrize("first", [0, 2])
def test_the_releases_partial_of_another_file_is_kept(sent, first):
    Path("got.partial").write_bytes(old := OTHER[:40] + bytes(80))
    assert len(take(packets(sent)[first : first + 4])) == 1
    take(packets(sent))
    assert sorted(beside().values()) == sorted([sent, old])


def test_the_saved_packets_of_version_1_open(sent):
    shutil.copy(Path(__file__).with_name("saved-1.db"), "got.partial.db")
    take(packets(OTHER)[3:5])
    assert beside() == {"got": OTHER}


def test_saved_packets_that_cannot_be_used_are_named_and_stay(hear, sent):
    hear(packets(sent)[:1])
    database = sqlite3.connect("got.partial.db")
    database.execute("PRAGMA user_version = 2")
    database.close()
    for cause in ("update rmfec", "if it is damaged, move it away"):
        before = Path("got.partial.db").read_bytes()
        status, _, err = hear(packets(sent))
        assert (status, cause in err, Path("got.partial.db").read_bytes()) == (2, True, before)
        Path("got.partial.db").write_text("not a database" * 99)
    Path("got.partial.db").unlink()
    assert hear(packets(sent)[1:]).status == 0


def test_the_outputs_mode_stays_and_read_only_is_refused(hear, run, sent):
    def mode(name):
        return stat.S_IMODE(os.stat(name).st_mode)

    for name in ("got", "out.cu8"):
        Path(name).write_text("old")
        os.chmod(name, 0o444)
    for result in (hear(packets(sent)), run("tx sent -o out.cu8")):
        assert (result.status, "read-only" in result.err) == (2, True)
    assert Path("got").read_text() == Path("out.cu8").read_text() == "old"
    for name in ("got", "out.cu8"):
        os.chmod(name, 0o600)
    hear(packets(sent)[:1])
    assert mode("got.partial") == mode("got.partial.db") == 0o600
    assert hear(packets(sent)).status == hear(packets(OTHER)).status == 0
    assert run("tx sent -o out.cu8").status == 0
    assert mode("got") == mode(numbered(sent)) == mode("out.cu8") == 0o600


def test_two_runs_cannot_write_one_file(hear, sent):
    with open_inbox(Path("got"), print):
        assert "another `rmfec rx`" in hear(packets(sent)).err


@pytest.mark.parametrize("name", ["rec", "rec.wav", "rec.sigmf", "rec.cf32"])
def test_a_tx_that_fails_leaves_the_old_recording(run, name):
    resource = pytest.importorskip("resource")
    run(f"tx sent -o {name} --mode qpsk-3/4")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (3_000_000, limits[1]))
    try:
        status, _, err = run(f"tx sent -o {name} --sps 200")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (status, err.count("\n"), name in err) == (2, 1, True)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@in_one_folder
@given(st.lists(st.tuples(st.integers(0, 8), st.integers(0, 17), st.integers(0, 255)), max_size=9))
def test_fuzzed_labels_never_give_a_wrong_file(sent, changes):
    payloads = [bytearray(payload) for payload in packets(sent, percent=50)]
    for packet, place, value in changes:
        payloads[packet][place] = value * (place not in (7, 8))  # No file of gigabytes.
    for payload in map(bytes, payloads):
        packet = unpack(payload)
        assert packet is None or packet.pack() == payload
    clear()
    take(map(bytes, payloads))
    assert not Path("got").exists() or Path("got").read_bytes() == sent
    take(packets(sent))
    assert Path("got").read_bytes() == sent


def test_an_interrupted_run_keeps_what_it_heard(hear, sent, monkeypatch):
    def save_and_interrupt(inbox):
        monkeypatch.setattr(Inbox, "save", save)
        signal.raise_signal(signal.SIGTERM)

    save = Inbox.save
    monkeypatch.setattr(Inbox, "save", save_and_interrupt)
    assert hear([*packets(sent)[:3], bytes(200)]).status == 130
    assert beside() == {"got.partial": sent[:60] + bytes(60)}
    assert hear(packets(sent)[3:]).status == 0
