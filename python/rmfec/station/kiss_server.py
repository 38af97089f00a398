# SPDX-License-Identifier: GPL-3.0-or-later
"""KISS over TCP and UDP, for several clients, none of which can hold up another."""

from __future__ import annotations

import asyncio
import contextlib
import fcntl
import re
import socket
import sys
import threading
from collections import Counter, deque
from collections.abc import Iterable
from termios import FIONREAD, TIOCOUTQ
from time import monotonic
from typing import Any

from rmfec.station import kiss

DEFAULT_ADDRESS = "127.0.0.1:8001"
MAX_CLIENTS = 64
# A client that has closed discards its unsent frames when one of ours reaches it. So we read ahead
# by several times what Linux buffers for a sender, 4 MiB. As much may wait for each client.
QUEUE_BYTES, _FRAME_OVERHEAD = 1 << 24, 64
_READ_BYTES = _TURN_BYTES = 1 << 16
# A client is busy for a moment after it connects, and after it sends this many frames at once.
_POLL_SECONDS, _PAUSE_SECONDS, _FLOOD_FRAMES = 0.02, 0.1, 8
_ADDRESS = re.compile(r"(?:(?:\[(?P<ipv6>[^\]]+)\]|(?P<host>[^:]*)):)?(?P<port>[0-9]{1,5})")


def _bind(address: str, kind: int, stack: contextlib.ExitStack) -> tuple[socket.socket, str]:
    """Return a socket at HOST:PORT, and the address that it got. Without a host it is loopback."""
    match = _ADDRESS.fullmatch(address.strip())
    if match is None or int(match["port"]) > 65535:
        raise ValueError(f"an address must be HOST:PORT or PORT, not {address[:60]!r}")
    family = socket.AF_INET6 if match["ipv6"] else socket.AF_INET
    bound = stack.enter_context(socket.socket(family, kind))
    bound.setblocking(False)
    bound.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, QUEUE_BYTES // 4)
    bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, kind == socket.SOCK_STREAM)
    try:
        bound.bind((match["ipv6"] or match["host"] or "127.0.0.1", int(match["port"])))
        if kind == socket.SOCK_STREAM:
            bound.listen(socket.SOMAXCONN)
    except OSError as error:
        raise OSError(error.errno, error.strerror, address) from None
    host, port = bound.getsockname()[:2]
    return bound, f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


class _Client:
    def __init__(self, connection: socket.socket) -> None:
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        self.socket, self.wake, self.outbox = connection, asyncio.Event(), list[bytes]()
        self.waiting_bytes, self.sends, self.hung_up = 0, True, False
        self.busy_until = monotonic() + _PAUSE_SECONDS

    def buffered(self, request: int) -> int:
        return int.from_bytes(fcntl.ioctl(self.socket, request, bytes(4)), sys.byteorder)

    def busy(self) -> bool:
        return self.sends and (monotonic() < self.busy_until or self.buffered(FIONREAD) > 0)

    def gone(self) -> bool:
        try:
            return bool(self.socket.send(b""))
        except OSError as error:
            return not isinstance(error, BlockingIOError)

    def hang_up(self) -> None:
        """What has come can still be read. Whatever follows gets a reset, so the client knows."""
        with contextlib.suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)
            self.hung_up = True


class KissServer:
    """Serves in a thread of its own from when it is made. Any thread may call its methods."""

    def __init__(self, tcp: str, udp: str | None, max_bytes: int) -> None:
        self.address, self.udp_address, self._max_bytes = tcp, udp, max_bytes
        self._clients: dict[_Client, asyncio.Task[None]] = {}
        self._peers: list[Any] = []  # Those that sent a datagram, the latest last.
        self._queues: deque[deque[bytes]] = deque()  # One for each sender. They take turns.
        self.waiting = self._queued_bytes = self._turn_bytes = 0
        self._dropped, self._changed = Counter[str](), threading.Condition()
        self.open()

    def open(self) -> None:
        """Listen, also after `close`."""
        with contextlib.ExitStack() as stack:
            self._tcp, self.address = _bind(self.address, socket.SOCK_STREAM, stack)
            self._loop = stack.enter_context(contextlib.closing(asyncio.new_event_loop()))
            self._loop.add_reader(self._tcp, self._accept)
            if self.udp_address:
                self._udp, self.udp_address = _bind(self.udp_address, socket.SOCK_DGRAM, stack)
                self._loop.add_reader(self._udp, self._read_datagram, deque[bytes]())
            self._stack, self._limit, self.closed = stack.pop_all(), QUEUE_BYTES, False
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    def close(self) -> None:
        """End the connections. Every frame that TCP has accepted can still be taken."""
        if not self.closed:
            asyncio.run_coroutine_threadsafe(self._drain(), self._loop).result()
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            with self._changed:
                self._peers, self.closed = [], True
                self._stack.close()

    @property
    def clients(self) -> int:
        return len(self._clients) + len(self._peers)

    def backlog(self) -> int:
        """The bytes that the slowest client has yet to take."""
        with self._changed:
            return max([0, *(one.waiting_bytes + one.buffered(TIOCOUTQ) for one in self._clients)])

    @property
    def dropped(self) -> Counter[str]:
        """Frames that were lost, by reason."""
        with self._changed:
            return +self._dropped

    def count_drop(self, reason: str, count: int = 1) -> None:
        with self._changed:
            self._dropped[reason] += count

    def take(self, timeout: float) -> bytes | None:
        """Return the next payload from a client, if one comes in time."""
        with self._changed:
            if not (self.waiting or self._changed.wait_for(lambda: self.waiting, timeout)):
                return None
            size = len(payload := self._queues[0].popleft()) + _FRAME_OVERHEAD
            self.waiting, self._queued_bytes = self.waiting - 1, self._queued_bytes - size
            self._turn_bytes += size
            if self._turn_bytes >= _TURN_BYTES or not self._queues[0]:
                self._turn_bytes, queue = 0, self._queues.popleft()
                self._queues += [queue] if queue else []
            return payload

    def broadcast(self, payload: bytes) -> None:
        """Give a payload to every client. This never waits for one."""
        frame = kiss.frame(payload)
        with self._changed:
            self._dropped["no client"] += not self.clients
            for client in self._clients:
                if client.waiting_bytes > QUEUE_BYTES:
                    self._dropped["client stalled"] += 1
                    continue
                client.outbox.append(frame)
                client.waiting_bytes += len(frame) + _FRAME_OVERHEAD
                if len(client.outbox) == 1:
                    self._loop.call_soon_threadsafe(client.wake.set)
            for peer in self._peers:
                try:
                    self._udp.sendto(frame, peer)
                except OSError:
                    self._dropped["client stalled"] += 1

    def _queue(self, queue: deque[bytes], payloads: list[bytes]) -> None:
        self._queues += [queue] if payloads and not queue else []
        queue += payloads
        self.waiting += len(payloads)
        self._queued_bytes += sum(map(len, payloads)) + _FRAME_OVERHEAD * len(payloads)
        self._changed.notify()

    def _read_datagram(self, queue: deque[bytes]) -> None:
        with contextlib.suppress(OSError), self._changed:
            data, peer = self._udp.recvfrom(_READ_BYTES)
            self._peers = [*(one for one in self._peers if one != peer), peer][-MAX_CLIENTS:]
            deframer = kiss.Deframer(self._max_bytes, self._dropped)
            if self._queued_bytes < 2 * self._limit:  # TCP stops at half of that.
                self._queue(queue, deframer.push(data))
            else:
                self.count_drop("queue full", len(deframer.push(data)))
            deframer.finish()

    def _accept(self) -> bool:
        with contextlib.suppress(OSError), self._changed:
            client = _Client(self._tcp.accept()[0])
            self._clients[client] = self._loop.create_task(self._serve(client))
            if self._limit == QUEUE_BYTES and len(self._clients) > MAX_CLIENTS:
                self._dropped["client refused"] += 1
                client.hang_up()
            return True
        return False

    async def _serve(self, client: _Client) -> None:
        """An asyncio transport would discard what has come as soon as a write fails."""
        writing = asyncio.create_task(self._write(client))
        queue, deframer = deque[bytes](), kiss.Deframer(self._max_bytes, self._dropped)
        with contextlib.suppress(OSError):
            while data := await self._loop.sock_recv(client.socket, _READ_BYTES):
                with self._changed:
                    self._queue(queue, payloads := deframer.push(data))
                if len(payloads) >= _FLOOD_FRAMES:
                    client.busy_until = monotonic() + _PAUSE_SECONDS
                await asyncio.sleep(0)
                while queue and self._queued_bytes >= self._limit:
                    await asyncio.sleep(_POLL_SECONDS)
                    deframer.cut |= client.gone()  # Its own buffer is lost.
        with self._changed:
            deframer.finish()
            self._dropped["client reset"] += client.busy() and client.gone() and not client.hung_up
        client.sends = False
        client.wake.set()
        await writing
        with self._changed, client.socket:
            reason = "client stalled" if client.hung_up else "client gone"
            self._dropped[reason] += len(client.outbox)
            del self._clients[client]

    async def _write(self, client: _Client) -> None:
        ahead = 0
        with contextlib.suppress(OSError):
            while client.sends or not client.gone():
                if frames := client.outbox[:1024]:
                    # If it closes with a frame of ours unread, its system discards its last ones.
                    await self._pause_of([client])
                    await self._loop.sock_sendall(client.socket, (data := b"".join(frames))[ahead:])
                    with self._changed:
                        del client.outbox[: len(frames)]
                        client.waiting_bytes -= len(data) + _FRAME_OVERHEAD * len(frames)
                    ahead = 0
                elif client.sends:
                    await client.wake.wait()
                    client.wake.clear()
                elif ahead:
                    await asyncio.sleep(_POLL_SECONDS)
                else:  # Only a write shows whether it still listens: the next frame's first byte.
                    await self._loop.sock_sendall(client.socket, kiss.END)
                    ahead = 1

    async def _pause_of(self, clients: Iterable[_Client]) -> None:
        """Wait up to a second for those that are sending frame after frame."""
        for _ in range(round(1 / _POLL_SECONDS)):
            if self._queued_bytes >= self._limit or not any(one.busy() for one in clients):
                return
            await asyncio.sleep(_POLL_SECONDS)

    async def _drain(self) -> None:
        self._limit *= 3
        await asyncio.sleep(_POLL_SECONDS)
        await self._pause_of(self._clients)
        await asyncio.sleep(2 * _POLL_SECONDS)  # The writers wait for the same pause.
        self._loop.remove_reader(self._tcp)
        while self._accept():
            pass
        self._limit = sys.maxsize
        for client in self._clients:
            client.hang_up()
        await asyncio.gather(*self._clients.values(), return_exceptions=True)
