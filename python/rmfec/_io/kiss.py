# SPDX-License-Identifier: GPL-3.0-or-later
"""KISS framing (Chepponis and Karn, 1987), for a TNC with one port."""

from __future__ import annotations

import re
from collections import Counter

_END, _ESCAPE = b"\xc0", b"\xdb"
_ESCAPED_END, _ESCAPED_ESCAPE = b"\xdb\xdc", b"\xdb\xdd"
_BAD_ESCAPE = re.compile(rb"\xdb(?![\xdc\xdd])")
_DATA, _LAST_SETTING, _RETURN = 0, 6, 0xFF


def frame(payload: bytes) -> bytes:
    escaped = payload.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_END, _ESCAPED_END)
    return _END + bytes([_DATA]) + escaped + _END


class Deframer:
    """Takes a stream in any pieces. A bad frame is counted in `dropped`, and costs no other."""

    def __init__(self, max_bytes: int, dropped: Counter[str]) -> None:
        self._max_bytes, self._dropped = max_bytes, dropped
        self._open = bytearray()
        self._too_long = False

    def push(self, data: bytes) -> list[bytes]:
        """Return the payloads of the data frames that end in `data`."""
        *ended, rest = data.split(_END)
        payloads = []
        for part in ended:
            self._extend(part)
            if payload := self._close():
                payloads.append(payload)
        self._extend(rest)
        return payloads

    def finish(self) -> None:
        if self._open or self._too_long:
            self._dropped["oversize" if self._too_long else "cut short"] += 1
        self._open, self._too_long = bytearray(), False

    def _extend(self, part: bytes) -> None:
        self._open += part
        if len(self._open) > 2 * (1 + self._max_bytes):
            self._open, self._too_long = bytearray(), True

    def _close(self) -> bytes | None:
        raw, too_long = bytes(self._open), self._too_long
        self._open, self._too_long = bytearray(), False
        if not (raw or too_long):
            return None
        body = raw.replace(_ESCAPED_END, _END).replace(_ESCAPED_ESCAPE, _ESCAPE)
        if too_long or len(body) > 1 + self._max_bytes:
            fault = "oversize"
        elif _BAD_ESCAPE.search(raw):
            fault = "bad escape"
        elif body[0] == _DATA:
            if len(body) > 1:
                return body[1:]
            fault = "empty"
        elif body[0] <= _LAST_SETTING or body[0] == _RETURN:
            return None  # TXDELAY and the like are for a keyed radio with carrier sense.
        else:
            fault = "bad command" if body[0] & 0x0F else "other port"
        self._dropped[fault] += 1
        return None
