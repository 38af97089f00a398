# SPDX-License-Identifier: GPL-3.0-or-later
"""The cells of a line of CSV, and their numbers, as spreadsheets and people write them."""

import csv
import re
import unicodedata

MISSING = {"", "-", "--", "–", "—", "?", "n/a", "na", "#n/a", "nan", "none", "null"}
_SUPERSCRIPTS = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}([,. '’_])(?:\d{2,3}\1){0,5}\d{3}(?:(?!\1)[.,]0+)?", re.ASCII)


def separator_of(line: str) -> str:
    """The first of these that stands outside quotes: tab, semicolon, bar, comma. Else a space."""
    return next((mark for mark in "\t;|," if mark in re.sub('"[^"]*"', "", line).strip()), " ")


def cells_of(line: str, separator: str) -> list[str]:
    """Without the empty ones at the end."""
    if separator == " ":  # A unit, as in "Eb/N0 (dB)", stays with its name or number.
        line = re.sub(r"(?i) (?=[(\[]?(db\b|%))", "", " ".join(line.split()))
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    cells = ["".join(filter(str.isprintable, " ".join(cell.split()))) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    # Spreadsheets mark text as ="..." or with an apostrophe.
    return [re.sub(r"""^="(.*)"$|^'(.*?)'?$""", r"\1\2", cell).strip() for cell in cells]


def parse_number(cell: str) -> float | None:
    """Reads 0.0012, 1,2E-03, 1.2×10^-3, 0.12 % and 2.5 dB.

    A comma is always a decimal mark, as neither a rate nor an Eb/N0 reaches a thousand.
    """
    text = unicodedata.normalize("NFKC", _SUPERSCRIPTS.sub(r"^\g<0>", cell)).lower()
    text = re.sub("[−–‑]", "-", text).replace(",", ".").removesuffix("db").strip()
    scale = 100 if text.endswith("%") else 1
    text = re.sub(r"^10\s*(?=\^|\*\*)", "1*10", text.removesuffix("%").strip())
    text = re.sub(r"\s*[x×*·]\s*10\s*(?:\^|\*\*)\s*[({]?([+-]?\d+)[)}]?$", r"e\1", text)
    return float(text) / scale if len(text) < 50 and _NUMBER.fullmatch(text) else None


def parse_count(cell: str, decimal_marks: str = "") -> int | None:
    """Reads 12000, 12,000, 12.000, 12 000, 12000.0 and 1.2e4. A decimal mark groups nothing."""
    if (grouped := _GROUPED.fullmatch(cell)) and grouped[1] not in decimal_marks:
        cell = cell.replace(grouped[1], "")
    number = parse_number(cell)
    return int(number) if number is not None and 0 <= number < 1e18 and number % 1 == 0 else None


def decimal_marks_in(cells: list[str]) -> str:
    numbers = (c for c in cells if parse_number(c) is not None and not _GROUPED.fullmatch(c))
    return "".join(set("".join(numbers)) & set(".,"))
