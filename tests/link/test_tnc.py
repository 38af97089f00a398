# SPDX-License-Identifier: GPL-3.0-or-later
"""`rmfec tnc` as a program, between clients and files or pipes."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

EVERY_BYTE = bytes(range(256))


def test_two_stations_talk_through_pipes_one_frame_at_a_time(tnc, connect):
    os.mkfifo("east")
    os.mkfifo("west")
    rates = "--sample-rate 250k --symbol-rate 9600 --center 30k --format cu8"
    a = tnc(f"--in west --out east {rates} --mode qpsk-3/4")
    b = tnc(f"--in east --out west {rates} --max-bytes 300")
    here, there, also_there = connect(a.address), connect(b.address), connect(b.address)
    b.says("clients 2")
    here.send(EVERY_BYTE)
    assert there.receive() == also_there.receive() == EVERY_BYTE
    there.socket.sendall(b"\xc0\0bad\xdbx\xc0")
    there.send(bytes(301), b"x")
    assert here.receive() == b"x"
    last = b.stop().splitlines()[-1]
    assert "sent 1, received 1 (Es/N0" in last
    assert "failed 0, dropped 2 (bad escape 1, oversize 1)" in last

    # The one that stays finds its peer again.
    b = tnc(f"--in east --out west {rates}")
    there = connect(b.address)
    there.send(b"back")
    assert here.receive() == b"back"
    here.send(b"welcome")
    assert there.receive() == b"welcome"


@pytest.mark.skipif(not shutil.which("kissutil"), reason="needs Dire Wolf")
def test_dire_wolfs_client(tnc, spawn, connect):
    os.mkfifo("loop")
    station = tnc("--in loop --out loop")
    host, port = station.address.split(":")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    client = spawn("stdbuf", "-oL", "kissutil", "-h", host, "-p", port, **pipes)
    witness = connect(station.address)
    station.says("clients 2")
    client.stdin.write(b"d 30\nN0CALL>APRS,WIDE1-1:hello\n")
    assert witness.receive().endswith(b"\x03\xf0hello")
    assert any(b"[0] N0CALL>APRS,WIDE1-1:hello" in line for line in client.stdout)
    assert "dropped 0" in station.stop().splitlines()[-1]


def test_to_a_file_and_back_from_it(tnc, connect, run, until):
    station = tnc("--out air.wav --format audio --symbol-rate 4800")
    connect(station.address).send(b"one", b"two")
    station.says("sent 2")
    payloads = [json.loads(line)["payload"] for line in run("rx air.wav").out.splitlines()]
    assert payloads == [b"one".hex(), b"two".hex()]  # While it still runs.
    station.stop()
    station = tnc("--in air.wav")
    client = connect(station.address)
    assert [client.receive(), client.receive()] == [b"one", b"two"]
    assert station.wait(60) == 0


def test_standard_output_into_standard_input(tnc, connect):
    a = tnc("--out - --code rm(2,7)", stdout=subprocess.PIPE)
    b = tnc("--in - --code rm(2,7)", stdin=a.stdout)
    there = connect(b.address)
    b.says("clients 1")
    connect(a.address).send(b"!")
    assert there.receive() == b"!"
    a.stop()
    assert b.wait(60) == 0


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "give --in"),
        ("--in absent.cf32", "No such file"),
        ("--in rec.cf32 --out rec.cf32", "would overwrite"),
        ("--out rec.cf32 --mode qpsk", "needs --code"),
        ("--out rec.cf32 --max-bytes 0", "max_bytes"),
        ("--out rec.cf32 --udp nowhere", "HOST:PORT"),
        ("--in soapy:", "names no driver"),
        ("--in soapy:serial=1", "names no driver"),
    ],
)
def test_a_wrong_command_is_refused(run, line, cause):
    Path("rec.cf32").write_bytes(bytes(80))
    status, _, err = run(f"tnc --listen 0 {line}")
    assert (status, err.count("\n"), Path("rec.cf32").read_bytes()) == (2, 1, bytes(80))
    assert cause in err
