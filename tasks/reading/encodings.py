"""Turns a file's bytes into text."""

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
_UTF8_LATIN = re.compile(rb"\xc3[\xa0\xa2-\xb9\xbb\xbc]")
# What Western text has beside letters, even within a word.
_WESTERN_SYMBOLS = set("\xa0°²³µ×÷€£¥§©®™«»—“”„…·±\u2013\u2018\u2019\u201a\xb4")
_SAMPLE_WORDS = 2000


def is_known_encoding(encoding: str) -> bool:
    try:
        return b"a,b\n".decode(encoding, "replace") != ""
    except (LookupError, ValueError):
        return False


def decode(data: bytes, encoding: str | None) -> tuple[str, tuple[str, str] | None]:
    """The text, and a warning if its code page was guessed. `encoding` is for a file that does not show its own."""
    evident = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None) or _detect_utf16(
        data
    )
    if evident:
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
    return _decode_as(data, guess), (
        f"This was read in the code page {guess}, as in '{example}'.",
        _confirmation_advice(guess),
    )


def _confirmation_advice(guess: str) -> str:
    return f"If that is right, set encoding to {guess}. If not, set it to the file's own code page."


def _detect_utf16(data: bytes) -> str | None:
    """In UTF-16, each separator and digit has a zero byte on one side."""
    even, odd = (data[start:4000:2].count(0) for start in (0, 1))
    if max(even, odd) <= len(data[:4000]) / 20:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        return _require_text(data.decode(encoding))
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        message = f"This line is not valid {encoding.removesuffix('-sig')}."
        raise UnreadableError(message, "Export the file again, or correct the setting encoding.", line) from None


def _require_text(text: str) -> str:
    if "\0" in text:
        raise UnreadableError("The file is not text.", "Save the table as CSV, or give the file its true extension.")
    return text


def _guess_code_page(words: list[bytes]) -> str | None:
    """Western or Arabic, if every word that is not ASCII makes sense in it."""
    if any(map(_UTF8_LATIN.search, words)):  # part of the file is in UTF-8
        return None
    arabic = [word.decode("cp1256") for word in words]
    scripts = [
        {unicodedata.name(character, "?").split()[0] for character in word if character.isalpha()} for word in arabic
    ]
    has_arabic = any(len(word) > 1 and script == {"ARABIC"} for word, script in zip(arabic, scripts, strict=True))
    if has_arabic and all(len(script) <= 1 for script in scripts):
        return "cp1256"
    return "cp1252" if all(map(_is_western, words)) else None


def _is_western(word: bytes) -> bool:
    text = word.decode("cp1252", "replace")
    foreign = re.search(r"[À-ÿ]{4}|^[À-ÿ]{3}$|[^\W\d_][³£¥±][^\W\d_]", text)
    return not foreign and all(character.isalpha() or character in _WESTERN_SYMBOLS for character in text)
