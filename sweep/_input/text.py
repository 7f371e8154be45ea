"""Files to text, however they were saved."""

import codecs
import re
from pathlib import Path

from sweep._errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet or word-processor document. Save it as CSV or plain text",
    b"\xd0\xcf\x11\xe0": "a spreadsheet or word-processor document. Save it as CSV or plain text",
    b"{\\rtf": "rich text. Save it as plain text",
    b"\x89HDF": "an HDF5 file. Give a text file; `sweep info` reads results",
}
# A file does not say which code page it has. The first in which it shows this sign is taken, and else the Western one.
# Formulas come out the same in all of them, since a misread name is an undeclared one.
_CODE_PAGES = {
    "cp932": "[ぁ-ヶ]|[α-ω]",
    "cp1253": r'(?m)(^|[,;\t]) *"?[α-ωΑ-Ω][0-9_]*"? *([=,;\t\r]|$)',  # a Greek letter as a key or a column's name
    "cp1251": '(?<![^\\s"#;,])[А-Я]?[а-я]{3,}(?![^\\s"#;,.])',
    "euc_kr": "\\A[^一-龥]*[가-힣]{2}[^一-龥]*\\Z",
    "gb2312": "[一-龥]{2}",
}
_SAMPLE = 20_000  # bytes in which to look for those signs


def read_text(path: Path, most_bytes: int, notes: list[str]) -> str:
    """The file's text with \\n as line end. A guess at its encoding is added to `notes`."""
    data = _read_bytes(path, most_bytes)
    for start, what in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(f"this is {what}.")
    text, guess = _decode(data)
    if "\0" in text:
        raise InputError("this is not a text file. Save it as plain text in UTF-8.")
    if guess:
        notes.append(f"{path.name} is not in UTF-8 and was read as {guess}. If letters look wrong, save it as UTF-8.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")
    text = text.replace("\u2028", "\n").replace("\u2029", "\n").removesuffix("\x1a")
    return re.sub(r"(?m)^```\w* *$", "", text) if "```" in text else text


def _read_bytes(path: Path, most: int) -> bytes:
    try:
        with path.open("rb") as file:
            size = path.stat().st_size  # 0 for a pipe
            data = None if size > most else file.read((size or most) + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read ({getattr(error, 'strerror', error)}). Check the path.") from None
    if data is None or len(data) > most:
        raise InputError(f"the file is too large: the limit on its size is {most // 10**6} MB. Give a smaller one.")
    return data


def _decode(data: bytes) -> tuple[str, str | None]:
    """The text, and the encoding if that had to be guessed."""
    if wide := _wide_encoding(data):
        try:
            return data.decode(wide), None
        except UnicodeDecodeError:
            raise InputError(f"this is damaged {wide.upper()} or not a text file. Save it again as UTF-8.") from None
    try:
        return data.decode(), None
    except UnicodeDecodeError:
        pass
    sample = data[:_SAMPLE].decode(errors="replace")
    strays = sample.count("\ufffd")
    if len(re.findall(r"[^\0-\x7f]", sample)) >= 2 * strays or data.startswith(codecs.BOM_UTF8):
        mixed = data.decode(errors="surrogateescape")
        western = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
        return mixed.translate(western), "UTF-8 mixed with cp1252"
    for encoding, sign in _CODE_PAGES.items():
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if re.search(sign, text[:_SAMPLE]):
            return text, encoding
    return data.decode("cp1252", "replace"), "cp1252"


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:_SAMPLE:2], data[1:_SAMPLE:2]
    if max(even.count(0), odd.count(0)) > len(even) / 2:  # UTF-16 without a mark: every other byte of ASCII is 0
        return "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    return None
