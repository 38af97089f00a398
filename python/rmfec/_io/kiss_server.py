# SPDX-License-Identifier: GPL-3.0-or-later
"""KISS over TCP and UDP, for several clients, none of which can hold up another."""

from __future__ import annotations

import contextlib
import re
import select
import socket
import threading
from collections import Counter, deque
from typing import Any

from rmfec._io import kiss

LOOPBACK = "127.0.0.1"
DEFAULT_ADDRESS = f"{LOOPBACK}:8001"
MAX_CLIENTS = 64
# What waits for one client, and what waits for the transmitter. Each frame counts its overhead.
_CLIENT_BYTES, _INBOX_BYTES, _FRAME_OVERHEAD = 1 << 18, 1 << 16, 64
_SOCKET_BUFFER_BYTES = 1 << 16
_READ_BYTES = 1 << 12
_DATAGRAM_BYTES = 1 << 16
_ADDRESS = re.compile(r"(?:(?:\[(?P<ipv6>[^\]]+)\]|(?P<host>[^:]*)):)?(?P<port>[0-9]{1,5})")


def _bound(address: str, kind: socket.SocketKind) -> socket.socket:
    """Bind to HOST:PORT. Without a host it is loopback."""
    match = _ADDRESS.fullmatch(address.strip())
    if match is None or int(match["port"]) > 65535:
        raise ValueError(f"an address must be HOST:PORT or PORT, not {address[:60]!r}")
    host = match["ipv6"] or match["host"] or LOOPBACK
    bound = socket.socket(socket.AF_INET6 if match["ipv6"] else socket.AF_INET, kind)
    try:
        if kind == socket.SOCK_STREAM:
            bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        bound.bind((host, int(match["port"])))
        if kind == socket.SOCK_STREAM:
            bound.listen(MAX_CLIENTS)
    except OSError as error:
        bound.close()
        raise OSError(error.errno, error.strerror, address) from None
    bound.setblocking(False)
    return bound


def _name(bound: socket.socket) -> str:
    host, port = bound.getsockname()[:2]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


class _Client:
    def __init__(self, connection: socket.socket, deframer: kiss.Deframer) -> None:
        self.connection, self.deframer = connection, deframer
        self.frames: deque[bytes] = deque()
        self.waiting_bytes = 0
        #: One that has gone may still have left frames for us to read.
        self.listens = True


class KissServer:
    """Serves in a thread of its own from when it is made. Any thread may call its methods."""

    def __init__(self, tcp: str, udp: str | None, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        with contextlib.ExitStack() as sockets:
            self._tcp = sockets.enter_context(_bound(tcp, socket.SOCK_STREAM))
            self._udp = sockets.enter_context(_bound(udp, socket.SOCK_DGRAM)) if udp else None
            self._bell, self._ringer = map(sockets.enter_context, socket.socketpair())
            self._sockets = sockets.pop_all()
        self._ringer.setblocking(False)
        self.address = _name(self._tcp)
        self.udp_address = _name(self._udp) if self._udp else None
        self._clients: dict[int, _Client] = {}
        self._peers: dict[Any, None] = {}  # Those that sent a datagram, the latest last.
        self._inbox: deque[bytes] = deque()
        self._inbox_bytes, self._closed = 0, False
        self._dropped: Counter[str] = Counter()
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    @property
    def clients(self) -> int:
        return len(self._clients) + len(self._peers)

    @property
    def dropped(self) -> dict[str, int]:
        """Frames that were lost, by reason."""
        with self._changed:
            return dict(self._dropped)

    def count_drop(self, reason: str) -> None:
        with self._changed:
            self._dropped[reason] += 1

    def take(self, timeout: float) -> bytes | None:
        """Return the next payload from a client, if one comes in time."""
        with self._changed:
            if not self._changed.wait_for(lambda: self._inbox, timeout):
                return None
            if self._inbox_bytes >= _INBOX_BYTES:
                self._ring()
            self._inbox_bytes -= len(self._inbox[0]) + _FRAME_OVERHEAD
            return self._inbox.popleft()

    def broadcast(self, payload: bytes) -> None:
        """Give a payload to every client. This never waits for one."""
        frame = kiss.frame(payload)
        with self._changed:
            if not self.clients:
                self._dropped["no client"] += 1
            for client in self._clients.values():
                if not client.listens:
                    self._dropped["client gone"] += 1
                elif client.waiting_bytes > _CLIENT_BYTES:
                    self._dropped["client stalled"] += 1
                else:
                    client.frames.append(frame)
                    client.waiting_bytes += len(frame) + _FRAME_OVERHEAD
                    self._write(client)
                    if client.frames:
                        self._ring()
            for peer in self._peers if self._udp else ():
                assert self._udp
                try:
                    self._udp.sendto(frame, peer)
                except OSError:
                    self._dropped["client stalled"] += 1

    def close(self, linger: float = 0.0) -> None:
        """End the connections, after up to `linger` seconds for clients to take their frames."""
        with self._changed:
            clients = self._clients.values()
            self._changed.wait_for(lambda: not any(client.frames for client in clients), linger)
            self._closed = True
            self._ring()
        self._thread.join()
        with self._changed:
            for client in list(clients):
                self._discard_frames(client, "client stalled")
                self._remove(client)
            self._peers.clear()
            self._sockets.close()

    def _ring(self) -> None:
        with contextlib.suppress(OSError):
            self._ringer.send(b"\0")

    def _serve(self) -> None:
        while not self._closed:
            poll = select.poll()
            with self._changed:
                for bound in filter(None, (self._bell, self._tcp, self._udp)):
                    poll.register(bound, select.POLLIN)
                # While the transmitter is behind, TCP's own window holds the clients back.
                reading = select.POLLIN if self._inbox_bytes < _INBOX_BYTES else 0
                for client in self._clients.values():
                    if events := reading | (select.POLLOUT if client.frames else 0):
                        poll.register(client.connection, events)
            ready = poll.poll()
            with self._changed:
                for descriptor, events in ready:
                    self._handle(descriptor, events, bool(reading))
                self._changed.notify_all()

    def _handle(self, descriptor: int, events: int, reading: bool) -> None:
        if client := self._clients.get(descriptor):
            self._write(client)
            if reading and events & ~select.POLLOUT:
                self._read(client)
        elif descriptor == self._bell.fileno():
            self._bell.recv(_READ_BYTES)
        elif descriptor == self._tcp.fileno():
            with contextlib.suppress(OSError):  # It may have gone again.
                self._accept(self._tcp.accept()[0])
        elif self._udp and descriptor == self._udp.fileno():
            with contextlib.suppress(OSError):
                self._read_datagram(*self._udp.recvfrom(_DATAGRAM_BYTES))

    def _accept(self, connection: socket.socket) -> None:
        if len(self._clients) >= MAX_CLIENTS:
            self._dropped["client refused"] += 1
            connection.close()
            return
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SOCKET_BUFFER_BYTES)
        deframer = kiss.Deframer(self._max_bytes, self._dropped)
        self._clients[connection.fileno()] = _Client(connection, deframer)

    def _queue(self, payload: bytes) -> None:
        self._inbox.append(payload)
        self._inbox_bytes += len(payload) + _FRAME_OVERHEAD

    def _read(self, client: _Client) -> None:
        try:
            data = client.connection.recv(_READ_BYTES)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        for payload in client.deframer.push(data):
            self._queue(payload)
        if not data:
            self._remove(client)

    def _read_datagram(self, data: bytes, peer: Any) -> None:
        self._peers.pop(peer, None)
        self._peers[peer] = None
        if len(self._peers) > MAX_CLIENTS:
            del self._peers[next(iter(self._peers))]
        deframer = kiss.Deframer(self._max_bytes, self._dropped)
        for payload in deframer.push(data):
            # TCP stops at _INBOX_BYTES, so a busy TCP client leaves room for these.
            if self._inbox_bytes < 8 * _INBOX_BYTES:
                self._queue(payload)
            else:
                self._dropped["queue full"] += 1
        deframer.finish()

    def _write(self, client: _Client) -> None:
        while client.frames:
            try:
                sent = client.connection.send(client.frames[0])
            except BlockingIOError:
                return
            except OSError:
                client.listens = False
                return self._discard_frames(client, "client gone")
            client.waiting_bytes -= sent
            if rest := client.frames.popleft()[sent:]:
                return client.frames.appendleft(rest)
            client.waiting_bytes -= _FRAME_OVERHEAD

    def _discard_frames(self, client: _Client, reason: str) -> None:
        if client.frames:
            self._dropped[reason] += len(client.frames)
        client.frames.clear()

    def _remove(self, client: _Client) -> None:
        client.deframer.finish()
        self._discard_frames(client, "client gone")
        del self._clients[client.connection.fileno()]
        client.connection.close()
