# SPDX-License-Identifier: GPL-3.0-or-later
"""Rows of whole numbers out of text or a .npy file, as people and their programs write them."""

import functools
import io
import os
import re
import unicodedata
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmfec.common.text import as_text

Path = str | os.PathLike[str]

# What stands for a number that is missing. It is neither a comment nor a heading.
_MISSING = r"(?:[+-]?inf(?:inity)?|nan|n/?a|null|none|#n/a|#[\w/¡¿]+[!?])(?![^\s,;\"])"
_COMMENT = re.compile(rf"(?!{_MISSING}|#[^\s\d,;]+[,;\t]\d)(#|(?<!\d)%|%(?= ?[a-z])|//)[^\n]*")
# The start of a literal of MATLAB, Python, NumPy, JSON or C.
_LITERAL = re.compile(r"^(?:[^\n=]*=)?[ \t]*(?:[\w.]+\()?[ \t]*(?=[\[{])", re.MULTILINE)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
_DECIMAL_COMMA = re.compile(r"""[\s"]*(\d+(,0+(e[+-]?\d+)?)?)?[\s"]*""")
_SEPARATORS = str.maketrans(dict.fromkeys(",;|\"'=", " "))


class Row(NamedTuple):
    line: int
    #: Digits alone, or empty for a word. Leading zeros stay, as they count in a row of bits.
    cells: list[str]
    text: str


def content_of(data: bytes) -> str | NDArray[Any]:
    """The array of a .npy file, or the tidied text of any other."""
    if not data.startswith(b"\x93NUMPY"):
        return tidied(as_text(data))
    try:
        return np.asarray(np.load(io.BytesIO(data)))
    except Exception as error:  # A damaged header raises whatever Python's tokeniser does.
        raise ValueError(f"this .npy file is damaged or not of numbers: {error}") from None


def tidied(text: str) -> str:
    """In lower case, with one kind of line end and of space, and without comments."""
    text = unicodedata.normalize("NFKC", "\n".join(text.splitlines()))
    return _COMMENT.sub("", re.sub("[\x1a\u200b-\u200f\ufeff]", "", text).lower())


def rows_of(text: str) -> tuple[list[Row], list[Row]]:
    """The rows of numbers, and the lines of words around them, which the caller must vet."""
    rows: list[Row] = []
    titles: list[Row] = []
    for line, content, is_enclosed in _row_texts(text):
        words = _words(content)
        cells = [_digits(word) for word in words]
        if "" in cells:
            titles.append(Row(line, cells, content))
            if is_enclosed or not _is_title(content, words, cells):
                raise stray_text(titles[-1])
        elif cells:
            if rows and titles and titles[-1].line > rows[-1].line:
                raise ValueError(f"line {titles[-1].line} has text between two rows of numbers")
            rows.append(Row(line, cells, content))
    if not rows:
        raise stray_text(titles[-1]) if titles else ValueError("it holds no row of numbers")
    return rows, titles


def stray_text(row: Row) -> ValueError:
    wrong = _words(row.text)[row.cells.index("")]
    return ValueError(
        f"line {row.line}: {wrong[:30]!r} is not a whole number, 0 or more; "
        "if it is a remark, put # before it"
    )


def counts_up(cells: list[str]) -> bool:
    return any(cells == [str(i + first) for i in range(len(cells))] for first in (0, 1))


def _row_texts(text: str) -> Iterator[tuple[int, str, bool]]:
    """Each with its line, and whether it is within brackets, where only numbers belong."""
    literal = _LITERAL.search(text)
    start = literal.end() if literal else len(text)
    for line, content in enumerate(text[:start].split("\n")[: -1 if literal else None], 1):
        yield from ((line, part, False) for part in _split_at_semicolons(content))
    if not literal:
        return
    line = text.count("\n", 0, start) + 1
    body = text[start:].translate(str.maketrans("{}", "[]"))
    if body.count("[") != body.count("]"):
        raise ValueError(f"the brackets from line {line} on do not match; is the file cut short?")
    # With several brackets each is a row, which may be wrapped. One alone is MATLAB's matrix.
    nested = body.count("[") > 1
    depth = 0
    for part in re.split(r"(?=\[)|(?<=\])" if nested else r"(?<=[;\n\]])", body):
        depth += part.count("[")
        # NumPy's type, or a key of JSON.
        if not re.fullmatch(r'[\s,]*(dtype=[\w.]+)?[\s);]*|\[\s*"\w+":\s*', part):
            yield line, " ".join(part.strip("[]").split()), depth > 0
        line, depth = line + part.count("\n"), depth - part.count("]")


def _words(text: str) -> list[str]:
    return text.translate(_SEPARATORS).split()


def _split_at_semicolons(content: str) -> list[str]:
    """Semicolons part cells, unless commas or spaces do that and they part rows."""
    parts = re.split("[;\t]", content)
    if len(parts) > 1 and "," in content and all(map(_DECIMAL_COMMA.fullmatch, parts)):
        return [content.replace(",", ".")]
    parts = content.split(";")
    are_rows = len(parts) == 1 or all(len(_words(part)) > 1 for part in parts if part.strip())
    return parts if are_rows else [content]


@functools.lru_cache(maxsize=1024)
def _digits(word: str) -> str:
    """Empty if it is no whole number."""
    if word.isascii() and word.isdigit():
        return word
    if word in ("false", "true"):
        return str(int(word == "true"))
    value = float(word) if len(word) < 50 and _NUMBER.fullmatch(word) else -1.0
    return str(int(value)) if 0 <= value < 1e9 and value.is_integer() else ""


def _is_title(content: str, words: list[str], cells: list[str]) -> bool:
    """Whether it could be a title, a heading or a rule. None of them starts with a number."""
    if cells[0] or "..." in words or any(re.fullmatch(_MISSING, word) for word in words):
        return False
    has_a_name = re.search(r"\b[^\W\d]{3}|[a-z]\s*=|^[^\d]*$", content)
    return bool(has_a_name) or (len(words) > 1 and all(word[0].isalpha() for word in words))
