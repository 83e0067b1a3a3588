"""Decodes the values that the two binary formats, xls and xlsb, write in the same way."""

import struct

# calamine does not give a formula's text with its cell, so a message shows this in its place.
UNKNOWN_FORMULA = "=..."

_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


def error_text(code: int) -> str:
    """Return how a spreadsheet shows the error with this code."""
    return _ERRORS.get(code, "#N/A")


def read_number(record: bytes, offset: int) -> float:
    """Return a number of eight bytes. calamine would lose it if it were negative and formatted as a date."""
    return float(struct.unpack_from("<d", record, offset)[0])


def read_short_number(record: bytes, offset: int) -> float:
    """Return a number of four bytes, which the formats call RK. Two of its bits say how to read the other thirty."""
    (bits,) = struct.unpack_from("<i", record, offset)
    number = float(bits >> 2) if bits & 2 else read_number(struct.pack("<ii", 0, bits & ~3), 0)
    return number / 100 if bits & 1 else number
