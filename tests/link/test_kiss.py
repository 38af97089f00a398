# SPDX-License-Identifier: GPL-3.0-or-later
"""KISS framing, and a server whose clients misbehave."""

import socket
import struct
import threading
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rmfec._io import kiss
from rmfec._io.kiss_server import KissServer

AWKWARD = st.lists(st.sampled_from(b"\xc0\xdb\xdc\xdd\0\1a"), max_size=24).map(bytes)


@pytest.fixture
def server():
    server = KissServer("0", "127.0.0.1:0", 1000)
    yield server
    server.close()


@given(st.lists(st.tuples(AWKWARD, AWKWARD.filter(len)), max_size=4), st.integers(1, 30))
def test_garbage_costs_no_good_frame_however_the_stream_is_cut(pairs, step):
    stream = b"".join(garbage + kiss.frame(payload) for garbage, payload in pairs)
    whole, cut = (kiss.Deframer(24, Counter()) for _ in range(2))
    payloads = whole.push(stream)
    assert payloads == [p for n in range(0, len(stream), step) for p in cut.push(stream[n:][:step])]
    rest = iter(payloads)
    assert all(payload in rest for _, payload in pairs)


@pytest.mark.parametrize(
    ("frame", "counts"),
    [
        (b"\0a\xdbb", {"bad escape": 1}),
        (b"\0a\xdb", {"bad escape": 1}),
        (b"\0\xdb\xdb\xdc", {"bad escape": 1}),
        (b"\0abcde", {"oversize": 1}),
        (b"\0" * 100_000, {"oversize": 1}),
        (b"\0", {"empty": 1}),
        (b"\x10a", {"other port": 1}),
        (b"KISS ON\r"[:4], {"bad command": 1}),
        (b"\1\x32", {}),
        (b"\xff", {}),
        (b"", {}),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_not_a_packet(frame, counts):
    deframer = kiss.Deframer(4, dropped := Counter())
    assert deframer.push(b"\xc0" + frame) == []
    assert deframer.push(b"\xc0\0\xdb\xdc\xdb\xdd\xdc\xdb\xdc\xc0") == [b"\xc0\xdb\xdc\xc0"]
    assert dropped == counts


def test_a_stalled_client_loses_whole_frames_and_holds_up_nobody(server, connect, until):
    stalled, healthy = connect(server.address, 4096), connect(server.address)
    until(lambda: server.clients == 2)
    for number in range(700):
        server.broadcast(payload := b"%1000d" % number)
        assert healthy.reader.read(1003) == connect.frame(payload)
    lost = server.dropped["client stalled"]
    assert 100 < lost < 600
    for number in range(700 - lost):
        assert stalled.reader.read(1003) == connect.frame(b"%1000d" % number)
    server.broadcast(b"again")
    assert stalled.receive() == b"again"


@pytest.mark.parametrize("reset", [False, True])
def test_a_client_that_vanishes_within_a_frame(server, connect, until, reset):
    leaving, staying = connect(server.address), connect(server.address)
    leaving.socket.sendall(b"\xc0\0whole\xc0\xc0\0ha")
    assert server.take(60) == b"whole"
    leaving.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", reset, 0))
    leaving.close()
    until(lambda: server.dropped)
    staying.send(b"next")
    assert (server.take(60), server.dropped, server.clients) == (b"next", {"cut short": 1}, 1)


def test_a_fast_client_is_held_back_and_loses_nothing(server, connect, until):
    payloads, client = [b"%500d" % number for number in range(2000)], connect(server.address)
    stream = b"".join(b"\xc0\0%s\xc0" % payload for payload in payloads)
    sender = threading.Thread(target=client.socket.sendall, args=[stream])
    sender.start()
    until(lambda: len(server._inbox) > 100)
    for payload in payloads:
        assert len(server._inbox) < 200
        assert server.take(60) == payload
    sender.join()
    assert server.dropped == {}


def test_udp(server, connect):
    host, port = server.udp_address.split(":")
    with socket.socket(type=socket.SOCK_DGRAM) as peer:
        peer.settimeout(60)
        peer.sendto(connect.frame(b"\xc0") + connect.frame(b"two") + b"\0cut", (host, int(port)))
        assert [server.take(60), server.take(60)] == [b"\xc0", b"two"]
        server.broadcast(b"\xdb")
        assert peer.recv(99) == connect.frame(b"\xdb")
    assert server.dropped == {"cut short": 1}


def test_addresses(server):
    assert server.address.startswith("127.0.0.1:")
    with pytest.raises(OSError, match="in use"):
        KissServer(server.address, None, 1)
    for wrong in ("localhost", "127.0.0.1:65536", ""):
        with pytest.raises(ValueError, match="HOST:PORT"):
            KissServer(wrong, None, 1)
