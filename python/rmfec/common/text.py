# SPDX-License-Identifier: GPL-3.0-or-later
"""Text files, in the encodings that people save them in."""

import os

MAX_FILE_BYTES = 32 << 20


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    with open(path, "rb") as file:
        data = file.read(MAX_FILE_BYTES + 1)
    if not 0 < len(data) <= MAX_FILE_BYTES:
        fault = f"larger than {MAX_FILE_BYTES >> 20} MiB" if data else "empty"
        raise ValueError(f"{path}: the file is {fault}")
    return data


def as_text(data: bytes) -> str:
    """From UTF-8, UTF-16 with its byte-order mark, or Windows-1252."""
    from bs4 import UnicodeDammit

    text = UnicodeDammit(data, user_encodings=["utf-8", "windows-1252"]).unicode_markup or ""
    if "\0" in text:
        raise ValueError("this is not a text file; save it as text or CSV, in UTF-8")
    return text
