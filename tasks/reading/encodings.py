"""Turns a file's bytes into text, detecting their encoding."""

import codecs
import re
import unicodedata

from phosplan.tasks.problems import UnreadableError

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SET_ENCODING_ADVICE = "Set encoding to its code page, such as cp1250 or cp1256, or save it as UTF-8."
_NON_ASCII_WORD = re.compile(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*")
# An accented Latin letter in UTF-8.
_UTF8_LATIN = re.compile(rb"\xc3[\xa0\xa2-\xb9\xbb\xbc]")
# The non-ASCII symbols that Western text may have, even within a word.
_WESTERN_SYMBOLS = set("\xa0°²³µ×÷€£¥§©®™«»—“”„…·±\u2013\u2018\u2019\u201a\xb4")
_DECLARED_ENCODING = re.compile(rb"""(?:charset|encoding)\s*=\s*["']?([\w-]+)""", re.IGNORECASE)
_DECLARATION_BYTES = 4096
_SAMPLE_WORDS = 2000  # the code page is guessed from at most this many different words


def is_known_encoding(encoding: str) -> bool:
    """Return whether this is the name of a text encoding that Python can decode."""
    try:
        return b"a,b\n".decode(encoding, "replace") != ""
    except (LookupError, ValueError):
        return False


def decode(data: bytes, encoding: str | None) -> tuple[str, tuple[str, str] | None]:
    """Decode a file's bytes. Return the text, and a warning (message, advice) if the code page was guessed.

    A byte order mark, evident UTF-16 or valid UTF-8 comes first. Otherwise `encoding` is used, and without it the code
    page is guessed. Raise `UnreadableError` if that fails.
    """
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    if evident := marked or _detect_utf16(data):
        return _decode_as(data, evident), None
    try:
        return _require_text(data.decode()), None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    if encoding:
        return _decode_as(data, encoding), None
    words = list(dict.fromkeys(_NON_ASCII_WORD.findall(data)))[:_SAMPLE_WORDS]
    guess = _guess_code_page(words)
    if guess is None:
        raise UnreadableError("The file is not in UTF-8, and its code page is not evident.", _SET_ENCODING_ADVICE, line)
    example = max(words, key=len).decode(guess)
    message = f"This was read in the code page {guess}, as in '{example}'."
    return _decode_as(data, guess), (message, _confirmation_advice(guess))


def decode_markup(
    data: bytes, declared: str | None = None, fallback: str | None = None
) -> tuple[str, tuple[str, str] | None]:
    """Decode HTML or XML as `decode` does, with the encoding that it names itself before `fallback`.

    `declared` is an encoding that is named outside the data. A claim to be Unicode counts for nothing, since data that
    really is needs none.
    """
    found = _DECLARED_ENCODING.search(data[:_DECLARATION_BYTES])
    names = (name for name in (declared, found and found[1].decode()) if name and is_known_encoding(name))
    code_pages = [
        name for name in (codecs.lookup(name).name for name in names) if not name.startswith(("utf", "ascii"))
    ]
    # As in a browser, Latin-1 stands for the Windows code page that extends it.
    return decode(data, next(("cp1252" if name == "iso8859-1" else name for name in code_pages), fallback))


def _confirmation_advice(guess: str) -> str:
    return f"If that is right, set encoding to {guess}. If not, set it to the file's own code page."


def _detect_utf16(data: bytes) -> str | None:
    """Return the UTF-16 encoding of data with no byte order mark, or None if it is not UTF-16.

    In UTF-16, each separator and digit has a zero byte on one side.
    """
    even, odd = (data[start:4000:2].count(0) for start in (0, 1))
    if max(even, odd) <= len(data[:4000]) / 20:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _decode_as(data: bytes, encoding: str) -> str:
    """Decode the data in this encoding, or raise `UnreadableError` with the line at which that fails."""
    try:
        return _require_text(data.decode(encoding))
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        message = f"This line is not valid {encoding.removesuffix('-sig')}."
        raise UnreadableError(message, "Export the file again, or correct the setting encoding.", line) from None


def _require_text(text: str) -> str:
    """Return the text, unless a null character shows that the file is binary."""
    if "\0" in text:
        raise UnreadableError("The file is not text.", "Save the table as CSV, or give the file its true extension.")
    return text


def _guess_code_page(words: list[bytes]) -> str | None:
    """Return the Arabic or the Western code page if all these non-ASCII words make sense in it, or else None."""
    if any(map(_UTF8_LATIN.search, words)):  # part of the file is in UTF-8
        return None
    arabic = [word.decode("cp1256") for word in words]
    scripts = [{unicodedata.name(char, "?").split()[0] for char in word if char.isalpha()} for word in arabic]
    has_arabic = any(len(word) > 1 and script == {"ARABIC"} for word, script in zip(arabic, scripts, strict=True))
    if has_arabic and all(len(script) <= 1 for script in scripts):
        return "cp1256"
    return "cp1252" if all(map(_is_western, words)) else None


def _is_western(word: bytes) -> bool:
    """Return whether a word is plausible in cp1252. Other scripts decode to runs of accents or to odd symbols."""
    text = word.decode("cp1252", "replace")
    foreign = re.search(r"[À-ÿ]{4}|^[À-ÿ]{3}$|[^\W\d_][³£¥±][^\W\d_]", text)
    return not foreign and all(char.isalpha() or char in _WESTERN_SYMBOLS for char in text)
