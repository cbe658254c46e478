"""The comments in which a text file that gaptdi wrote describes itself."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

from gaptdi.base.errors import InputError
from gaptdi.base.text import printable
from gaptdi.core.recording import Stated
from gaptdi.io.tables.sheet import Sheet

_SEAL = "# checksum: "


def _digest(text: bytes) -> str:
    return hashlib.sha256(text).hexdigest()[:16]


def write_stamped(path: Path, stated: Mapping[str, str], head: str, body: str, rows: int) -> None:
    """Write `head`, the comments, and `body`. A checksum tells later whether it was edited."""
    # With no separator or quote in it, no part of a comment can become a cell of its own.
    plain = str.maketrans(',;"', "  '")
    comments = "".join(
        f"# {key}: {printable(value).translate(plain)}\n"
        for key, value in {"rows": str(rows), **stated}.items()
    )
    seal = f"{_SEAL}{_digest((head + comments + body).encode())}\n"
    path.write_bytes((head + comments + seal + body).encode())


def is_ours(path: Path) -> bool:
    """Whether gaptdi wrote this file, and it has not been edited since."""
    with path.open("rb") as file:
        if _SEAL.encode() not in file.read(100_000):
            return False
    before, _, rest = path.read_bytes().partition(b"\n" + _SEAL.encode())
    seal, _, after = rest.partition(b"\n")
    return seal == _digest(before + b"\n" + after).encode()


def stated_in(sheet: Sheet) -> Stated:
    """What the comments of a list say of it. A list that was cut off is refused."""
    pairs = (comment.partition(":") for comment in sheet.comments)
    stated = {key.strip(): value.strip() for key, colon, value in pairs if colon}
    if "gaptdi" not in stated:
        return {key: stated[key] for key in stated.keys() & {"lists"}}
    if "lists" not in stated or "samples" not in stated:
        raise InputError(f"{sheet.name} is cut off within its comments. Export it again.")
    short = sheet.rows and sheet.last_row_width < len(sheet.header or sheet.head[0][:2])
    if stated.get("rows", str(len(sheet.rows))) != str(len(sheet.rows)) or short:
        raise InputError(
            f"{sheet.name} was written with {stated.get('rows')} whole rows, and has others now, "
            'so it may be cut off. If you edited it on purpose, remove its line "# rows:".'
        )
    if "rows" in stated and not sheet.ends_in_newline:
        raise InputError(f"{sheet.name} is cut off in its last line. Export it again.")
    return stated
