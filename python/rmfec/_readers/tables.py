# SPDX-License-Identifier: GPL-3.0-or-later
"""Rows of whole numbers out of text or a .npy file, as people and their programs write them."""

import functools
import os
import re
import unicodedata
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmfec._readers.text import MAX_FILE_BYTES, read_text

Path = str | os.PathLike[str]

# What stands for a number that is missing. It is neither a comment nor a heading.
_MISSING = r"(?:[+-]?inf(?:inity)?|nan|n/?a|null|none|#n/a|#[a-z/0]+[!?])(?![^\s,;\"])"
_COMMENT = re.compile(rf"(?!{_MISSING})(#|%|//)[^\n]*")
# The start of a literal of MATLAB, Python, NumPy, JSON or C.
_LITERAL = re.compile(r"^(?:[^\n=]*=)?[ \t]*(?:[\w.]+\()?[ \t]*(?=[\[{])", re.MULTILINE)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
_DECIMAL_COMMA = re.compile(r"""[\s"]*(\d+(,0+(e[+-]?\d+)?)?)?[\s"]*""", re.IGNORECASE)
_SEPARATORS = str.maketrans(dict.fromkeys(",;|\"'=", " "))


class Row(NamedTuple):
    line: int
    #: Digits alone. Leading zeros stay, as they count in a row of bits such as 0110.
    cells: list[str]


def read_file(path: Path) -> str | NDArray[Any]:
    """The array of a .npy file, or the text of any other."""
    if not os.path.isfile(path):  # A pipe can be read only once.
        return read_text(path, "text, alist or .npy")
    with open(path, "rb") as file:
        is_array = file.read(6) == b"\x93NUMPY"
    if not is_array:
        return read_text(path, "text, alist or .npy")
    if os.path.getsize(path) > MAX_FILE_BYTES:
        raise ValueError(f"{path}: the file is larger than {MAX_FILE_BYTES >> 20} MiB")
    try:
        # A map checks the header's shape against the file's size, and never runs a pickle.
        return np.array(np.load(path, mmap_mode="r"))
    except Exception as error:  # A damaged header raises whatever Python's tokeniser does.
        raise ValueError(f"{path}: this .npy file is damaged or not of numbers: {error}") from None


def tidied(text: str) -> str:
    """With one kind of line end and of space, and without comments."""
    text = unicodedata.normalize("NFKC", "\n".join(text.splitlines()))
    return _COMMENT.sub("", re.sub("[\x1a\u200b-\u200f\ufeff]", "", text).lower())


def rows_of(text: str) -> list[Row]:
    """The rows of numbers in tidied text. Titles may stand before them, and notes after."""
    rows: list[Row] = []
    note = None
    for line, content in _row_texts(text):
        words = content.translate(_SEPARATORS).split()
        cells = [_digits(word) for word in words]
        if None not in cells:
            if cells and note:
                raise ValueError(f"line {note} has text between two rows of numbers")
            if cells:
                rows.append(Row(line, [cell for cell in cells if cell]))
        elif not _is_text(content, words, cells):
            wrong = words[cells.index(None)]
            raise ValueError(
                f"line {line}: {wrong[:30]!r} is not a whole number, 0 or more; "
                "if it is a remark, put # before it"
            )
        elif rows:
            note = note or line
    if not rows:
        raise ValueError("it holds no row of numbers")
    return rows


def _row_texts(text: str) -> Iterator[tuple[int, str]]:
    literal = _LITERAL.search(text)
    start = literal.end() if literal else len(text)
    for line, content in enumerate(text[:start].split("\n")[: -1 if literal else None], 1):
        yield from ((line, part) for part in _split_at_semicolons(content))
    if not literal:
        return
    line = text.count("\n", 0, start) + 1
    body = text[start:].translate(str.maketrans("{}", "[]"))
    if body.count("[") != body.count("]"):
        raise ValueError(f"the brackets from line {line} on do not match; is the file cut short?")
    # With several brackets each is a row, which may be wrapped. One alone is MATLAB's matrix.
    nested = body.count("[") > 1
    for part in re.split(r"(?=\[)|(?<=\])" if nested else r"(?<=[;\n\]])", body):
        if not re.fullmatch(r"[\s,]*(dtype=[\w.]+)?[\s);]*", part):
            yield line, part.strip("[]")
        line += part.count("\n")


def _split_at_semicolons(content: str) -> list[str]:
    """Semicolons part cells, unless commas or spaces do that and they part rows."""
    parts = re.split("[;\t]", content)
    if len(parts) > 1 and "," in content and all(map(_DECIMAL_COMMA.fullmatch, parts)):
        return [content.replace(",", ".")]
    parts = content.split(";")
    are_rows = all(len(part.replace(",", " ").split()) > 1 for part in parts if part.strip())
    return parts if are_rows else [content]


@functools.lru_cache(maxsize=1024)
def _digits(word: str) -> str | None:
    if word.isascii() and word.isdigit():
        return word
    if word in ("false", "true"):
        return str(int(word == "true"))
    if len(word) < 50 and _NUMBER.fullmatch(word) and 0 <= (value := float(word)) < 1e9:
        return str(int(value)) if value.is_integer() else None
    return None


def _is_text(content: str, words: list[str], cells: list[str | None]) -> bool:
    """Whether it is a title, a heading or a rule, and not a row with a slip in it."""
    letters = "".join(words)
    if not any(c.isalnum() for c in letters):
        return "..." not in letters
    if any(re.fullmatch(_MISSING, word) for word in words):
        return False
    if re.fullmatch(r"(\W*[a-z]+\s*=\s*\d+)+\W*", content[:200]):  # n = 24, k = 12
        return True
    if 2 * cells.count(None) <= len(cells):
        return False
    if len(words) > 1 and all(word[0].isalpha() for word in words):
        return True
    return bool(re.search(r"[^\W\d]{3}", letters)) or not any(c.isdigit() for c in letters)
