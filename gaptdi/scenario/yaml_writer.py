"""Writing a scenario as YAML for people to read, with comments. ruamel.yaml does the quoting."""

import io
import re
import textwrap
from collections.abc import Mapping
from typing import Any

from gaptdi.base.text import printable

Comments = Mapping[tuple[str, ...], str]
"""Each comment by the path of the key that it stands above. The empty path heads the file."""

_WIDTH = 100
_SECTIONS = ("planned", "unplanned", "uncertain")
"""Each entry under these keys is written with one key to a line."""
_PLAIN_NUMBER = re.compile(r"(0|[1-9][0-9]{0,14})(\.[0-9]{0,8}[1-9])?")


def to_yaml(document: Mapping[str, Any], comments: Comments | None = None) -> str:
    """The text of a scenario file that holds `document`."""
    from ruamel.yaml import YAML

    writer, text = YAML(), io.StringIO()
    writer.width = _WIDTH
    writer.representer.ignore_aliases = lambda _data: True
    comments = comments or {}
    writer.dump(_styled(document, (), comments), text)
    heading = "".join(f"# {line}\n" for line in _comment_lines(comments.get((), ""), 0))
    return heading + ("\n" if heading else "") + text.getvalue()


def _styled(value: Any, path: tuple[str, ...], comments: Comments) -> Any:
    """A value in ruamel.yaml's containers, which carry comments and the choice of layout."""
    from ruamel.yaml.comments import CommentedMap, CommentedSeq
    from ruamel.yaml.scalarstring import DoubleQuotedScalarString

    if isinstance(value, str):
        if _PLAIN_NUMBER.fullmatch(value) and repr(float(value)).removesuffix(".0") == value:
            return float(value) if "." in value else int(value)  # needs no quotes, reads the same
        return value if value.isprintable() else DoubleQuotedScalarString(value)
    if isinstance(value, list):
        entries = CommentedSeq(_styled(entry, (*path, ""), comments) for entry in value)
        if path != ("cautions",):
            entries.fa.set_flow_style()
        return entries
    if not isinstance(value, Mapping):
        return value
    keys = CommentedMap((key, _styled(value[key], (*path, key), comments)) for key in value)
    is_section = path in ((), ("requirements",)) or (path[0] in _SECTIONS and len(path) < 3)
    if not is_section and len(str(value)) < _WIDTH - 10:
        keys.fa.set_flow_style()
        return keys
    indent = 2 * len(path)
    for key in keys:
        lines = _comment_lines(comments.get((*path, key), ""), indent)
        if not path and key != next(iter(keys)) and (lines or key in _SECTIONS):
            keys.yaml_set_comment_before_after_key(key, "\n")  # an empty line
        if lines:
            keys.yaml_set_comment_before_after_key(key, "\n".join(lines), indent)
    return keys


def _comment_lines(text: str, indent: int) -> list[str]:
    # YAML allows these two non-characters nowhere, not even in a comment.
    return textwrap.wrap(re.sub("[\ufffe\uffff]", "?", printable(text)), _WIDTH - indent - 2)
