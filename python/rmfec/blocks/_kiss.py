# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that connects a flowgraph to KISS clients."""

from __future__ import annotations

import threading
from typing import Any

import rmfec.blocks._extension  # noqa: F401  (It says what is wrong if GNU Radio is missing.)

# isort: split
import pmt
from gnuradio import gr

from rmfec._checks import whole_number
from rmfec._io.kiss_server import DEFAULT_ADDRESS, KissServer
from rmfec._modem import DEFAULT_MAX_BYTES

_POLL_SECONDS = 0.05
# GNU Radio crashes on a Python block that Python has let go of. A stopped one holds no socket.
_ALIVE: list[KissBlock] = []


class KissBlock(gr.basic_block):  # type: ignore[misc]
    def __init__(self, address: str, udp: str | None, max_bytes: int) -> None:
        super().__init__("rmfec_kiss_server", None, None)
        self._max_bytes, self._packets, self._earlier_drops = max_bytes, 0, 0
        self._server = KissServer(address, udp, max_bytes)
        self._stopped = threading.Event()
        self._thread: threading.Thread | None = None
        self._out = pmt.intern("out")
        self.message_port_register_out(self._out)
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self._to_clients)
        _ALIVE.append(self)

    def address(self) -> str:
        """Where it listens, with the port that the system chose if 0 was asked for."""
        return self._server.address

    def clients(self) -> int:
        return self._server.clients

    def packets(self) -> int:
        """The frames that came from clients."""
        return self._packets

    def dropped(self) -> int:
        """The frames that were lost, in either direction."""
        return self._earlier_drops + sum(self._server.dropped.values())

    def _to_clients(self, message: Any) -> None:
        data = pmt.cdr(message) if pmt.is_pair(message) else pmt.PMT_NIL
        if pmt.is_u8vector(data) and pmt.length(data):
            self._server.broadcast(bytes(pmt.u8vector_elements(data)))
        else:
            self._server.count_drop("not a packet")

    def _from_clients(self) -> None:
        while not self._stopped.is_set():
            if (payload := self._server.take(_POLL_SECONDS)) is not None:
                data = pmt.init_u8vector(len(payload), list(payload))
                self.message_port_pub(self._out, pmt.cons(pmt.make_dict(), data))
                self._packets += 1

    def start(self) -> bool:
        if self._stopped.is_set():
            old, drops = self._server, self.dropped()
            try:
                self._server = KissServer(old.address, old.udp_address, self._max_bytes)
            except OSError as error:  # An exception here would hang the flowgraph.
                gr.logger(self.alias()).error(f"cannot listen again: {error}")
                return True
            self._earlier_drops = drops
            self._stopped.clear()
        self._thread = threading.Thread(target=self._from_clients, daemon=True)
        self._thread.start()
        return True

    def stop(self) -> bool:
        if self._thread and not self._stopped.is_set():
            self._stopped.set()
            self._thread.join()
            self._server.close()
        return True


def kiss_server(
    address: str = DEFAULT_ADDRESS, *, udp: str | None = None, max_bytes: int = DEFAULT_MAX_BYTES
) -> KissBlock:
    """Give the frames of KISS clients as PDUs on "out", and the PDUs on "in" to every client.

    It listens on TCP at `address`, and also on `udp` if that is given. Both are "HOST:PORT".
    """
    if not isinstance(address, str) or not isinstance(udp, str | None):
        raise TypeError(f"an address must be a string such as {DEFAULT_ADDRESS!r}")
    if not 1 <= whole_number("max_bytes", max_bytes) <= 65535:
        raise ValueError(f"max_bytes must be 1 to 65535, not {max_bytes}")
    return KissBlock(address, udp, int(max_bytes))
