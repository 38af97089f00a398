# SPDX-License-Identifier: GPL-3.0-or-later
"""KISS framing (Chepponis and Karn, 1987), for a TNC with one port."""

from __future__ import annotations

import re
from collections import Counter

END, _ESCAPE = b"\xc0", b"\xdb"
_ESCAPED_END, _ESCAPED_ESCAPE = b"\xdb\xdc", b"\xdb\xdd"
_BAD_ESCAPE = re.compile(rb"\xdb(?![\xdc\xdd])")
_DATA, _LAST_SETTING, _RETURN = 0, 6, 0xFF


def frame(payload: bytes) -> bytes:
    escaped = payload.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(END, _ESCAPED_END)
    return END + bytes([_DATA]) + escaped + END


class Deframer:
    """Takes a stream in any pieces. A bad frame is counted in `dropped`, and costs no other."""

    def __init__(self, max_bytes: int, dropped: Counter[str]) -> None:
        self._longest, self._dropped, self._open = 1 + max_bytes, dropped, b""
        #: Whether the stream is known to lack its end, even if its last frame is whole.
        self.cut = False

    def push(self, data: bytes) -> list[bytes]:
        """Return the payloads of the data frames that end in `data`."""
        *ended, rest = (self._open + data).split(END)
        self._open = rest[: 2 * self._longest + 1]  # That is too long, however it is escaped.
        return [payload for raw in ended if raw and (payload := self._payload(raw))]

    def finish(self) -> None:
        if self._open or self.cut:
            self._dropped["cut short"] += 1

    def _payload(self, raw: bytes) -> bytes | None:
        body = raw.replace(_ESCAPED_END, END).replace(_ESCAPED_ESCAPE, _ESCAPE)
        if len(body) > self._longest:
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
