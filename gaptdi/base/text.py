"""Reading a user's text files in any usual encoding, and showing their text safely."""

import glob
import re
import unicodedata
from pathlib import Path

from gaptdi.base.errors import InputError
from gaptdi.base.files_read import record_read
from gaptdi.base.limits import Limit

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
_OTHER_FILES = {
    b"PK\x03\x04": "a zip archive, or a workbook not read here. Unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an old or encrypted workbook. Save it as CSV, or as plain .xlsx",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"SIMPLE  =": "a FITS file. Save its table as CSV",
}
"""The first bytes of files that people give in place of text."""
_LOOKALIKES = {
    **dict.fromkeys("\u00a0\u202f\u2009", " "),
    **dict.fromkeys("\u200b\ufeff", ""),
    "\u2212": "-",
    "\r\n": "\n",
    "\r": "\n",
}
"""What word processors and other systems write for a space, nothing, a minus or a line end."""


def offer_ending(absent: Path) -> str:
    """A sentence that suggests the file whose ending was left out. Empty if there is none."""
    similar = sorted(absent.parent.glob(f"{glob.escape(absent.name)}.*"))
    return f"Did you mean {' or '.join(map(str, similar[:3]))}?" if similar else ""


def read_bytes(path: Path, count: int) -> bytes:
    """The first `count` bytes of a file that the user named."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file.")
        record_read(path)
        with path.open("rb") as file:
            return file.read(count)
    except FileNotFoundError:
        remedy = offer_ending(path) or "Check the path."
        raise InputError(f"{path}: there is no such file. {remedy}") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Check the path and its permissions."
        ) from None


def read_all_bytes(path: Path, limit: Limit, remedy: str) -> bytes:
    """All of a file or a pipe. `remedy` is the advice for one that is larger than the `limit`."""
    if path.is_file():
        limit.check(path.stat().st_size, str(path), remedy)
    data = read_bytes(path, limit.most + 1)
    limit.check(len(data), str(path), remedy)
    return data


def read_text(path: Path, limit: Limit, remedy: str) -> str:
    """The text of a file or a pipe, which is held to a limit as in `read_all_bytes`."""
    return decode(read_all_bytes(path, limit, remedy), str(path))


def decode(data: bytes, name: str) -> str:
    """Text from UTF-8, UTF-16, UTF-32 or Windows-1252, with plain blanks and line ends."""
    from charset_normalizer import from_bytes

    for signature, kind in _OTHER_FILES.items():
        if data.startswith(signature):
            raise InputError(f"{name} is {kind}.")
    # By the library's measure a table is mostly noise, so that measure must exclude nothing.
    matches = from_bytes(data, cp_isolation=_ENCODINGS, threshold=100, preemptive_behaviour=False)
    valid = [encoding for match in matches for encoding in match.could_be_from_charset]
    # A short text can be valid in several. Try UTF-8 and cp1252 first: UTF-16 shows NULs in them.
    valid.sort(key=lambda encoding: (encoding != "utf_8", encoding != "cp1252"))
    texts = (data.decode(encoding, "replace") for encoding in valid)
    text = next(filter(_is_plausible, texts), None)
    if text is None:
        raise InputError(f"{name} is not text, or is damaged. Save it again as plain UTF-8 text.")
    for odd, usual in _LOOKALIKES.items():
        if odd[0] in text:  # one character is found much faster than two
            text = text.replace(odd, usual)
    return text.rstrip("\x1a")  # the mark of a file's end in DOS


def _is_plausible(text: str) -> bool:
    """Damaged text has NULs. It may still be valid as UTF-16, but then has no run of ASCII."""
    return "\0" not in text and (len(text) < 4 or bool(re.search(r"[\x01-\x7f]{2}", text)))


def printable(text: str) -> str:
    """The text with control characters spelt out, which could otherwise drive a terminal."""
    if text.isprintable():
        return text
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cf", "Cs", "Zl", "Zp") else char
        for char in text
    )


def short_key(key: str) -> str:
    """The path of a scenario's key as a label, without "planned." or "unplanned." before it."""
    return key.removeprefix("planned.").removeprefix("unplanned.")
