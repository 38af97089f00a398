# SPDX-License-Identifier: GPL-3.0-or-later
"""Rows and numbers out of CSV text, as spreadsheets and people write them."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator

#: None stands for runs of spaces.
DELIMITERS = ("\t", ";", ",", "|", None)

_MISSING = {"", "-", "--", "–", "—", "?", "n/a", "na", "#n/a", "nan", "none", "null"}
_SUPERSCRIPTS = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)


def rows_of(text: str, delimiter: str | None) -> Iterator[tuple[int, list[str]]]:
    """Each row that holds anything, with its line number, less its trailing empty cells."""
    if delimiter is None:
        # A unit, as in "Eb/N0 (dB)", stays with its name.
        text = re.sub(r"(?i)(?<=\S)[ \t]+(?=[(\[]?db\b|[(\[]?%)", "", text).replace("\t", " ")
    reader = csv.reader(
        io.StringIO(text, newline=None), delimiter=delimiter or " ", skipinitialspace=True
    )
    try:
        for row in reader:
            cells = [_clean(cell) for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield reader.line_num, cells
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}") from None


def _clean(cell: str) -> str:
    words = "".join(c for c in " ".join(cell.split()) if c.isprintable())
    # Spreadsheets mark text as ="..." or with an apostrophe.
    return re.sub(r"""^="(.*)"$|^'(.*?)'?$""", r"\1\2", words).strip()


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def parse_number(cell: str) -> float | None:
    """Reads 0.0012, 1,2E-03, 1.2×10^-3, 0.12 % and 2.5 dB.

    A comma is always a decimal mark, as neither a rate nor an Eb/N0 reaches a thousand.
    """
    text = unicodedata.normalize("NFKC", _SUPERSCRIPTS.sub(r"^\g<0>", cell)).lower()
    text = re.sub("[−–‑]", "-", text).replace(",", ".").removesuffix("db").strip()
    scale = 100 if text.endswith("%") else 1
    text = text.removesuffix("%").strip()
    text = re.sub(r"^10\s*(?=\^|\*\*)", "1*10", text)
    text = re.sub(r"\s*[x×*·]\s*10\s*(?:\^|\*\*)\s*[({]?([+-]?\d+)[)}]?$", r"e\1", text)
    return float(text) / scale if len(text) < 50 and _NUMBER.fullmatch(text) else None


def parse_count(cell: str) -> int | None:
    """Reads 12000, 12,000, 12.000, 12 000, 12000.0 and 1.2e4."""
    if re.fullmatch(r"[1-9]\d{0,2}([,. '’_])\d{2,3}(\1\d{2,3}){0,5}(?<=\d{3})", cell, re.ASCII):
        return int(re.sub(r"\D", "", cell))
    whole = re.sub(r"[, ](?=\d{3}[,. ].)|\.(?=\d{3}[,.].)", "", cell)
    number = parse_number(whole)
    return int(number) if number is not None and 0 <= number < 1e18 and number % 1 == 0 else None
