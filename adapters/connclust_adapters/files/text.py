"""The one place where bytes become text."""

import codecs
from pathlib import Path

from connclust_core import ConnclustError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, what: str) -> str:
    """Read a file as UTF-8, or as its byte-order mark says, with every line end as a newline.

    A legacy code page is refused rather than guessed: a wrong guess would change keys silently.
    ``what`` names the kind of file in errors.
    """
    try:
        data = path.read_bytes()
    except OSError as error:
        raise ConnclustError(
            f"Cannot read the {what} {path}: {error.strerror}. Check the path."
        ) from None
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    remedy = "Save it as plain text in UTF-8."
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ConnclustError(
            f"The {what} {path} is not {encoding.upper()} text (line {line}). {remedy}"
        ) from None
    if "\0" in text:
        raise ConnclustError(f"The {what} {path} is binary, or UTF-16 without a mark. {remedy}")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
