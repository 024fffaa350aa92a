"""Turning a file's bytes into lines of text."""

import codecs
import re
from collections.abc import Sequence

from hlcore.errors import InputError
from hlcore.lab.table.grid import quoted
from hlcore.lab.table.names_and_units import is_unit, loose_name

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = [
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp1255", "cp1256", "cp874"),
    *("cp850", "cp437", "cp852", "cp866", "mac_roman", "iso8859_2", "koi8_r"),
    *("gb18030", "cp932", "cp950", "cp949", "euc_jp", "utf-8", "latin_1"),
)
_SAMPLE_BYTES = 16_384
_CONTROL = re.compile("[\x00-\x08\x0e-\x1a]")
_LINE_END = re.compile("\r{0,2}\n|[\r\x85\u2028\u2029]")
_PADDED_WORD = re.compile(r"(?<=[^\W\d])\x00(?=[,;|\t])")  # as fixed-width exports end a text cell
_NULS = re.compile("\x00+")


def decode_lines(content: bytes, label: str, encoding: str | None, names: Sequence[str]) -> list[str]:
    """The file's lines, with one NUL for any run of them.

    `names` are the columns that are wanted, which help to tell code pages apart.
    """
    stated = next((marked for mark, marked in _MARKS if content.startswith(mark)), encoding)
    encoding = stated or _unmarked_encoding(content, names)
    try:
        # A stray byte in UTF-8 becomes a character that is no part of any number, so it cannot pass unseen.
        is_lenient = not stated or content.startswith(codecs.BOM_UTF8)
        text = content.decode(encoding, "replace" if is_lenient else "strict")
    except UnicodeError:
        raise InputError(
            f"{label} is not {encoding} text: save it as UTF-8, or name its encoding in data = {{ ... }}"
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f'{label}: encoding = {quoted(encoding)} is not known: use one such as "utf-8" or "cp1252"'
        ) from None
    text = _NULS.sub("\x00", text.replace("\ufeff", "")).lstrip("\x00")
    if "\x1a" in text[len(bare := text.rstrip("\x00\x1a")) :]:  # with which old programs end a file, and pad it
        text = bare
    sample = text[:_SAMPLE_BYTES]
    if len(_CONTROL.findall(sample)) > 3 + len(sample) / 25 or text.startswith("%PDF"):
        raise InputError(f"{label} is neither a text table nor a workbook: save it as CSV, xlsx, xls or ods")
    return _LINE_END.split(text)


def damaged_lines(lines: Sequence[str]) -> list[int]:
    """The numbers of the lines that NUL bytes have cut into. A logger may instead pad every line with them."""
    filled = {number: line for number, line in enumerate(lines, 1) if line.strip("\x00 \t")}
    cut = [number for number, line in filled.items() if "\x00" in line and "\x00" in _PADDED_WORD.sub("", line)]
    return [] if len(cut) > 1 and len(cut) >= len(filled) - 1 else cut


def _unmarked_encoding(content: bytes, names: Sequence[str]) -> str:
    sample = re.sub(b"\x00{4,}", b"", content[:_SAMPLE_BYTES]).rstrip(b"\x00")
    if sample.count(0) > len(sample) / 5:
        return "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"
    if content.isascii():
        return "utf-8"
    if _decodes(content, "utf-8"):
        # A few Chinese or Korean characters in their own code page can be valid UTF-8 by chance.
        pages = ["utf-8", *(page for page in ("gb18030", "cp949") if _decodes(content, page))]
        return max(pages, key=lambda page: _words_recognised(sample.decode(page, "replace"), names)[0])
    # Digits and separators are the same in all of these, so the choice can change a name but not a number.
    ranked = sorted(
        _CODE_PAGES, key=lambda page: _words_recognised(sample.decode(page, "replace"), names), reverse=True
    )
    return next(page for page in ranked if page == "utf-8" or _decodes(content, page))


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True


def _words_recognised(text: str, names: Sequence[str]) -> tuple[int, int]:
    """How many of the wanted names, and of units such as °C or m³/h, this decoding brings out."""
    words = {word for word in re.split(r'[\s,;|()\[\]（）"]+', text) if not word.isascii()}
    loose = loose_name(text) if not all(map(str.isascii, names)) else ""
    found = sum((name in text) + (loose_name(name) in loose) for name in names)
    return found, sum(is_unit(word) for word in sorted(words, key=len)[:50])
