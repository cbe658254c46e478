"""Users' text: read in whatever encoding it was saved, and shown without side effects."""

import codecs
import glob
import unicodedata
from pathlib import Path

from gaptdi.base.errors import InputError
from gaptdi.base.limits import Limit

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Word processors put these in place of a space or a minus sign, or add them unseen.
_LOOKALIKES = {
    "\u00a0": " ",
    "\u202f": " ",
    "\u2009": " ",
    "\u2212": "-",
    "\u200b": "",
    "\ufeff": "",
}


def offer_ending(absent: Path) -> str:
    """A sentence that offers the file whose ending was left out. Empty if there is none."""
    found = sorted(absent.parent.glob(f"{glob.escape(absent.name)}.*"))
    return f"Did you mean {' or '.join(map(str, found[:3]))}?" if found else ""


def read_bytes(path: Path, count: int) -> bytes:
    """The first `count` bytes of a file that the user named."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file.")
        with path.open("rb") as file:
            return file.read(count)
    except FileNotFoundError:
        remedy = offer_ending(path) or "Check the path."
        raise InputError(f"{path}: there is no such file. {remedy}") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Check the path and its permissions."
        ) from None


def read_text(path: Path, limit: Limit, remedy: str) -> str:
    """The text of a file that the user named. `remedy` is for one that is past the `limit`."""
    if path.is_file():
        limit.check(path.stat().st_size, str(path), remedy)
    data = read_bytes(path, limit.most + 1)
    limit.check(len(data), str(path), remedy)
    return decode(data, str(path))


def decode(data: bytes, name: str) -> str:
    """Text from UTF-8, UTF-16, UTF-32 or Windows-1252, with plain line ends."""
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" in text:
            break
        for odd, usual in _LOOKALIKES.items():
            text = text.replace(odd, usual)
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        return text.rstrip("\x1a")
    raise InputError(f"{name} is not text, or is damaged. Save it again as plain UTF-8 text.")


def _encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    head = data[:200]
    for first, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if head[first::2].count(0) > 0.4 * len(head):
            return (encoding,)
    return ("utf-8", "cp1252")


def printable(text: str) -> str:
    """Spell out control characters, which could drive a terminal or break a line."""
    if text.isprintable():
        return text
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cf", "Cs", "Zl", "Zp") else char
        for char in text
    )


def short_key(key: str) -> str:
    """The path of a scenario's key as a label, without its gap type."""
    return key.removeprefix("planned.").removeprefix("unplanned.")
