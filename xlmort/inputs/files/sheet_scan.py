"""One quick pass over a worksheet's XML, for what calamine does not tell.

Calamine gives an error cell, and a formula with no stored value, as blanks. It also takes memory for the
whole rectangle that the values span, so the extent must be known first.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO

import numpy as np

from xlmort.errors import InputError
from xlmort.inputs.cells import column_letters
from xlmort.inputs.limits import MOST_BYTES, MOST_CELLS, check_size
from xlmort.numerics.arrays import Ints

NO_VALUE = "a formula with no stored value (open the workbook in Excel and save it)"

_PIECE = 1 << 20
_LONGEST_PIECE = 32 << 20
_LONG_TEXT = 400
_PREFIX = re.compile(rb"<(\w+:)(?:worksheet|sst)\b")
_REFERENCE = re.compile(rb"([A-Za-z]*)(\d+)")
_ROW_OR_CELL = re.compile(rb"<(row|c)(?=[\s/>])([^>]*)>")
_POSITION = re.compile(rb'\sr\s*=\s*"([^"]*)"')
_ERROR = re.compile(rb" t=[\"']e[\"']")
_FORMULA_CELL = re.compile(
    rb'<c r="(\w+)"([^>]*)>\s*<f\b[^>]*?(?:/>|>[^<]*</f>)\s*(<v[^>/]*>([^<]*)|<v|<is)?'
)
_VALUE = re.compile(rb"<v[^>]*>([^<]+)")
_SHARED = re.compile(rb' t="s"[^>]*>\s*<v>(\d{1,9})<')

Position = tuple[int, int]


@dataclass
class SheetScan:
    rows: int = 0
    columns: int = 0
    filled: int = 0
    furthest: Position = (0, 0)
    """The value that spans the largest rectangle with A1."""
    errors: dict[Position, str] = field(default_factory=dict)
    zeros: list[Position] = field(default_factory=list)
    """The formulas whose stored value is 0, for as long as there is no other stored value."""
    all_zero: bool = True


def scan_sheet(part: IO[bytes], name: str, text_lengths: Ints) -> SheetScan:
    """`text_lengths` are those of the workbook's shared texts."""
    scan, numbering, text = SheetScan(), _Numbering(), 0
    has_long_text = text_lengths.max(initial=0) > _LONG_TEXT
    for piece in pieces(part, name, b"</row>"):
        if not _measure(piece, scan):
            piece = _ROW_OR_CELL.sub(numbering, piece)
            _measure(piece, scan)
        elif (last := piece.rfind(b'<c r="')) >= 0:
            numbering.row = _position(piece[last + 6 : last + 30])[0]
        check_size(name, scan.filled, MOST_CELLS, "cells", "Delete the columns that are not needed.")
        _find_errors(piece, scan)
        if b"<f" in piece:
            _find_formulas(piece, scan)
        if has_long_text:
            text += int(text_lengths.take(list(map(int, _SHARED.findall(piece))), mode="clip").sum())
            check_size(name, text, MOST_BYTES // 2, "bytes of text", "Delete the columns of long text.")
    return scan


def pieces(part: IO[bytes], name: str, ending: bytes) -> Iterator[bytes]:
    """The XML in pieces that each stop at an `ending`, without the prefix that some programs give tags."""
    rest, prefix = b"", None
    while block := part.read(_PIECE):
        rest += block
        if prefix is None:
            prefix = found[1] if (found := _PREFIX.search(rest)) else b""
        if (b"!" in rest and (b"<!DOCTYPE" in rest or b"<!ENTITY" in rest)) or b"\0" in rest[:4]:
            raise InputError(
                f"{name} holds XML that Excel does not write. Open it in Excel and save it again."
            )
        if prefix:
            rest = rest.replace(b"<" + prefix, b"<").replace(b"</" + prefix, b"</")
        if (cut := rest.rfind(ending)) >= 0:
            yield rest[: cut + len(ending)]
            rest = rest[cut + len(ending) :]
        check_size(name, len(rest), _LONGEST_PIECE, "bytes in one row", "Copy the data to a new workbook.")
    yield rest


def _measure(piece: bytes, scan: SheetScan) -> bool:
    """Add the piece's values to the extent. False, with nothing added, unless each cell starts <c r="."""
    text = np.frombuffer(piece + bytes(32), np.uint8)
    tags = np.flatnonzero(text == ord("<"))
    letters = text[tags + 1]
    is_cell = np.flatnonzero(letters == ord("c"))
    is_cell = is_cell[text[tags[is_cell] + 2] < ord("A")]
    starts = tags[is_cell]
    if not all((text[starts + offset] == byte).all() for offset, byte in enumerate(b' r="', 2)):
        return False
    following = np.append(letters, 0)[is_cell + 1]
    rows, columns = _references(
        text, starts[(following == ord("v")) | (following == ord("f")) | (following == ord("i"))] + 6
    )
    if len(rows):
        scan.filled += len(rows)
        scan.rows, scan.columns = max(scan.rows, int(rows.max())), max(scan.columns, int(columns.max()))
        far = np.argmax(rows * columns.astype(float))
        candidate = int(rows[far]) - 1, int(columns[far]) - 1
        scan.furthest = max(scan.furthest, candidate, key=lambda at: (at[0] + 1) * (at[1] + 1))
    return True


def _references(text: Ints, starts: Ints) -> tuple[Ints, Ints]:
    """The row and column numbers in references such as AB12, a character of all of them at a time."""
    rows, columns = np.zeros((2, len(starts)), dtype=np.int64)
    going = np.ones(len(starts), dtype=bool)
    for offset in range(13):
        characters = text[starts + offset]
        going &= characters != ord('"')
        if not going.any():
            return rows, columns
        letter = characters >= ord("A")
        if (chosen := going & letter).any():
            columns = np.where(chosen, columns * 26 + (characters & 31), columns)
        rows = np.where(going & ~letter, rows * 10 + (characters & 15), rows)
    raise ValueError("a cell's reference is too long")


def _find_errors(piece: bytes, scan: SheetScan) -> None:
    for match in _ERROR.finditer(piece):
        start = piece.rfind(b"<", 0, match.start())
        is_cell = piece.startswith(b'<c r="', start) and piece[piece.find(b">", start) - 1] != ord("/")
        if is_cell and (value := _VALUE.search(piece, start, piece.find(b"</c>", start))):
            scan.errors[_position(piece[start + 6 : start + 30])] = value[1].decode(errors="replace")[:40]


def _find_formulas(piece: bytes, scan: SheetScan) -> None:
    for reference, attributes, stored, value in _FORMULA_CELL.findall(piece):
        if not stored or not (value or b't="str"' in attributes or stored == b"<is"):
            scan.errors[_position(reference)] = NO_VALUE
        elif value != b"0":
            scan.all_zero = False
        elif scan.all_zero:
            scan.zeros.append(_position(reference))


def _position(reference: bytes) -> Position:
    match = _REFERENCE.match(reference)
    if not match:
        raise ValueError("a cell's reference is wrong")
    column = 0
    for letter in match[1]:
        column = column * 26 + (letter & 31)
    return int(match[2]) - 1, column - 1


class _Numbering:
    """Rewrites each cell's tag to start with its reference, which the format lets a program leave out."""

    def __init__(self) -> None:
        self.row = self.column = -1

    def __call__(self, tag: re.Match[bytes]) -> bytes:
        attributes = b" ".join(tag[2].replace(b"'", b'"').split())
        given = _POSITION.search(b" " + attributes)
        if tag[1] == b"row":
            self.row, self.column = _position(given[1])[0] if given else self.row + 1, -1
            return tag[0]
        self.row, self.column = _position(given[1]) if given else (self.row, self.column + 1)
        return b'<c r="%s%d" %s>' % (column_letters(self.column + 1).encode(), self.row + 1, attributes)
