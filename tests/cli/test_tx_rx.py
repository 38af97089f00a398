# SPDX-License-Identifier: GPL-3.0-or-later
import json
import struct
import tarfile
import tracemalloc
import zlib
from pathlib import Path

import numpy as np
import pytest
import rmfec
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from rmfec.channels._impairments import noise, turn
from rmfec.cli import main

CONTENT = np.random.default_rng(1).bytes(300)
META, DATA = Path("rec.sigmf-meta"), Path("rec.sigmf-data")
SMALL = "--packet-bytes 50"
in_one_folder = settings(suppress_health_check=list(HealthCheck))


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command in a folder that has the file `sent`, and gives its status and messages."""
    monkeypatch.chdir(tmp_path)
    Path("sent").write_bytes(CONTENT)
    return lambda line: (main(line.split()), capsys.readouterr().err)


def arrives(run, arguments, content=CONTENT):
    result = run(f"rx {arguments} -o got")
    return result == (0, "") and Path("got").read_bytes() == content


def edit_metadata(**fields):
    document = json.loads(META.read_text())
    document["global"].update({f"core:{key}": value for key, value in fields.items()})
    META.write_text(json.dumps(document))


@pytest.mark.parametrize("size", [0, 1, 511, 512, 513])
def test_a_file_of_any_size_arrives(run, size):
    content = np.random.default_rng(size).bytes(size)
    Path("sent").write_bytes(content)
    assert run("tx sent -o rec --code rm(3,7) --sps 3") == (0, "")
    for name in ("rec", META, DATA):
        assert arrives(run, name, content)
    assert not Path("got.partial").exists()


@pytest.mark.parametrize(
    ("flags", "code", "mode", "fading"),
    [
        ("--mode qpsk-1/2", None, "qpsk-1/2", False),
        ("", None, "bpsk-1/4", False),
        ("--code rm(3,7)", "rm(3,7)", "bpsk", False),
        ("--mode qpsk", "ds(256,78)", "qpsk", False),
        ("--fading --code ds(256,78)", "ds(256,78)", "bpsk", True),
        ("--fading", None, "bpsk-1/4", True),
        ("--fading --code rm(3,7)", "rm(3,7)", "bpsk", True),
    ],
)
def test_it_sends_format_2_with_the_code_that_was_given(run, flags, code, mode, fading):
    assert run(f"tx sent -o rec {flags}") == (0, "")
    (burst,) = rmfec.BurstReceiver(code).receive(np.fromfile(DATA, np.complex64))
    assert (burst.version, burst.mode, burst.fading) == (2, mode, fading)
    assert arrives(run, "rec")


def test_the_packets_are_pinned(run):
    run("tx sent -o rec.cf32 --packet-bytes 200")
    bursts = rmfec.BurstReceiver("ds(256,78)").receive(np.fromfile("rec.cf32", np.complex64))
    label = b"RF\1" + zlib.crc32(CONTENT).to_bytes(4, "big") + bytes.fromhex("0000012c00c8")
    expected = [label + b"\0\0\0\0" + CONTENT[:200], label + b"\0\0\0\1" + CONTENT[200:]]
    assert [burst.payload for burst in bursts] == expected


@pytest.mark.parametrize(
    ("suffix", "dtype", "scale", "zero"),
    [
        ("cf32", "<f4", 1, 0),
        ("cs16", "<i2", 300, 0),
        ("ci8", "i1", 20, 0),
        ("cu8", "u1", 20, 127.5),
    ],
)
def test_raw_files_as_radios_save_them(run, suffix, dtype, scale, zero):
    run(f"tx sent -o rec.{suffix} {SMALL}")
    sent = (np.fromfile(f"rec.{suffix}", dtype) - np.float32(zero)).astype(np.float32)
    sent = np.tile(sent.view(np.complex64) * np.float32(0.8 / sent.max()), 2)[20_000:-10_000]
    heard = turn(sent, 0.01 * np.arange(sent.size)) + noise(np.random.default_rng(1), sent.size, 0)
    (heard.view(np.float32) * scale + zero).astype(dtype).tofile("capture.bin")
    assert arrives(run, f"capture.bin --format {suffix}")
    assert "give --format" in run("rx capture.bin -o got")[1]


def test_the_sigmf_package_reads_ours_and_we_read_its(run):
    sigmf = pytest.importorskip("sigmf")
    run("tx sent -o rec --format ci16")
    ours = sigmf.fromfile(str(META))
    ours.validate()
    ours.read_samples().astype(">c16").tofile("other.sigmf-data")
    theirs = sigmf.SigMFFile(data_file="other.sigmf-data", global_info={"core:datatype": "cf64_be"})
    theirs.add_capture(0)
    theirs.tofile("other.sigmf-meta")
    theirs.archive("packed.sigmf")
    assert arrives(run, "other.sigmf-meta")
    assert arrives(run, "packed.sigmf")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_metadata_as_editors_save_it(run, encoding):
    run("tx sent -o rec")
    META.write_bytes(META.read_text().replace("bursts", "émis").encode(encoding))
    assert arrives(run, "rec")


def test_samples_within_another_file(run):
    run("tx sent -o rec")
    Path("wrapped.dat").write_bytes(b"abc" + DATA.read_bytes() + b"z")
    DATA.unlink()
    edit_metadata(dataset="wrapped.dat", trailing_bytes=1)
    META.write_text(META.read_text().replace('[{"core:s', '[{"core:header_bytes": 3, "core:s', 1))
    assert arrives(run, "rec")


def test_missing_packets_are_listed_and_the_old_file_stays(run):
    run(f"tx sent -o rec.cf32 {SMALL}")
    bursts = np.fromfile("rec.cf32", np.complex64)[4096:-4096].reshape(6, -1)
    bursts[[4, 1]].tofile("rec.cf32")
    Path("got").write_text("old")
    status, message = run("rx rec.cf32 -o got")
    assert status == 1
    assert "4 of 6 packets are missing (counted from 0): 0, 2-3, 5\n" in message
    assert Path("got").read_text() == "old"
    rest = bytes(50) + CONTENT[50:100] + bytes(100) + CONTENT[200:250] + bytes(50)
    assert Path("got.partial").read_bytes() == rest


@pytest.mark.parametrize(
    ("name", "size"), [(DATA, 200_000), ("r.ci16", 200_001), ("r.ci8", 58_000)]
)
def test_truncation_is_named(run, name, size):
    run(f"tx sent -o {name} {SMALL}")
    Path(name).write_bytes(Path(name).read_bytes()[:size])
    status, message = run(f"rx {name} -o got")
    assert status == 1
    assert "recording is truncated" in message


@pytest.mark.parametrize("real", ["cf32", "ci16", "ci8", "cu8"])
@pytest.mark.parametrize("label", ["cf32", "ci16", "ci8", "cu8"])
def test_a_wrong_label_is_named_unless_the_file_arrives_anyway(run, real, label):
    run(f"tx sent -o rec --format {real}")
    edit_metadata(datatype=label)
    status, message = run("rx rec -o got")
    if status == 0:
        assert Path("got").read_bytes() == CONTENT
    else:
        assert f"mislabelled: its samples are {real}," in message
        assert arrives(run, f"rec --format {real}")


def test_only_sound_packets_are_used(run):
    def packet(data, version=1, size=2, piece=16, index=0, crc=zlib.crc32(b"ok")):  # noqa: B008
        return struct.pack(">2sBIIHI", b"RF", version, crc, size, piece, index) + data

    def record(*packets):
        transmitter = rmfec.BurstTransmitter("ds(256,78)")
        np.concatenate([transmitter.transmit(p) for p in packets]).tofile("rec.cf32")
        return run("rx rec.cf32 -o got")

    unsound = [b"hello", packet(b"ok", piece=0), packet(b"ok", index=1), packet(b"long")]
    status, message = record(
        *unsound, packet(b"v3", version=3), packet(b"ok"), packet(b"no", crc=0)
    )
    assert (status, Path("got").read_bytes()) == (0, b"ok")
    for note in ("4 packet(s) were not", "1 packet(s) are from a later", "part of another file"):
        assert note in message
    status, message = record(packet(b"no"))
    assert status == 1
    assert "fails its CRC" in message


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("tx absent -o out", "No such file"),
        ("tx . -o out", "regular file"),
        ("tx sent -o .", "is a folder"),
        ("tx rec.sigmf-data -o rec", "would overwrite"),
        ("tx sent -o out --packet-bytes 70000", "--packet-bytes must be 16 to 65518"),
        ("tx sent -o out --sample-rate nan", "--sample-rate"),
        ("tx sent -o out.cu8 --format ci8", "contradicts"),
        ("rx absent -o out", "No such file"),
        ("rx rec -o rec.sigmf-data", "not the recording"),
        ("rx rec -o .", "regular file"),
        ("rx rec -o out --sps 0", "sps must be"),
        ("rx rec -o out --format f32", "not a format of complex samples"),
        ("rx empty.cf32 -o out", "is empty"),
        ("rx sound.wav -o out", "a WAV file"),
    ],
)
def test_a_wrong_command_is_refused_and_nothing_is_lost(run, line, cause):
    run("tx sent -o rec")
    Path("empty.cf32").touch()
    Path("sound.wav").write_bytes(b"RIFF" + bytes(100))
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, message = run(line)
    assert (status, message.count("\n")) == (2, 1)
    assert cause in message
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_memory_does_not_grow_with_the_recording(run):
    run("tx sent -o rec.ci16")
    with open("rec.ci16", "r+b") as file:
        file.truncate(40 << 20)
    tracemalloc.start()
    assert arrives(run, "rec.ci16")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 << 20


json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=3,
)
PLACES = [
    *[(part,) for part in ("global", "captures", "annotations")],
    *[("global", f"core:{key}") for key in ("datatype", "sha512", "num_channels", "offset")],
    *[
        ("global", key)
        for key in ("core:dataset", "core:trailing_bytes", "rmfec:code", "rmfec:sps")
    ],
    ("captures", 0),
    ("captures", 0, "core:header_bytes"),
    ("annotations", 0, "core:sample_count"),
]


def ends_in_order(run, name):
    status, message = run(f"rx {name} -o got")
    return Path("got").read_bytes() == b"x" if status == 0 else message.startswith("rmfec rx: ")


@in_one_folder
@given(st.sampled_from(PLACES), json_values)
def test_fuzzed_metadata(run, place, value):
    Path("sent").write_bytes(b"x")
    run("tx sent -o rec --sps 2")
    section = document = json.loads(META.read_text())
    for key in place[:-1]:
        section = section[key]
    section[place[-1]] = value
    META.write_text(json.dumps(document))
    assert ends_in_order(run, "rec")


@in_one_folder
@given(st.integers(0, 4000), st.binary(max_size=8), st.none() | st.integers(0, 20_000))
def test_fuzzed_archives(run, place, patch, size):
    Path("sent").write_bytes(b"x")
    run("tx sent -o rec --sps 2 --format ci8")
    with tarfile.open("all.sigmf", "w", format=tarfile.USTAR_FORMAT) as archive:
        archive.add(META)
        archive.add(DATA)
    data = bytearray(Path("all.sigmf").read_bytes())
    data[place : place + len(patch)] = patch
    Path("all.sigmf").write_bytes(data[:size])
    assert ends_in_order(run, "all.sigmf")
