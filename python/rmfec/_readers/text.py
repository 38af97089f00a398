# SPDX-License-Identifier: GPL-3.0-or-later
"""Text files, in the encodings that people save them in."""

import codecs
import os

MAX_FILE_BYTES = 32 << 20


def read_text(path: str | os.PathLike[str], formats: str = "CSV or JSON") -> str:
    """The text of a file in UTF-8, UTF-16 or Windows-1252."""
    with open(path, "rb") as file:
        data = file.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise ValueError(f"{path}: the file is larger than {MAX_FILE_BYTES >> 20} MiB")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    if b"\0" in data:
        raise ValueError(f"{path}: this is not a text file; save it as {formats}, in UTF-8")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")
