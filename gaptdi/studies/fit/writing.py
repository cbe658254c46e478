"""Writing a scenario for a person: rounded figures with units, comments, and text kept as text."""

import dataclasses
import math
import re
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import yaml

from gaptdi.base.text import printable
from gaptdi.base.units import DAY, HOUR, YEAR, write_number
from gaptdi.scenario.distributions import Distribution, Empirical, Fixed, name_of
from gaptdi.stats.likelihoods import block_means

_WIDTH = 100
_PLAIN = re.compile(r"\w[\w.+%/-]*( [\w.+%/-]+)*", re.ASCII)
_YAML_WORDS = ("null", "true", "false", "yes", "no", "on", "off")
_UNITS = (("yr", YEAR, 1), ("d", DAY, 2), ("h", HOUR, 1), ("min", 60.0, 2), ("s", 1.0, 0))
"""Each with its seconds, and the least number of it that reads well."""

Comments = Mapping[tuple[str, ...], str]
"""By the path of the key that each stands above."""


def rounded(value: float, tolerance: float) -> str:
    """The number with the fewest digits that lies within `tolerance`."""
    near = (float(f"{value:.{digits}g}") for digits in range(1, 18))
    return write_number(next(number for number in near if abs(number - value) <= tolerance))


def rounded_time(seconds: float, tolerance: float) -> str:
    """A time within `tolerance`, in the unit that suits it, or in one that saves three digits."""
    forms = [
        (rounded(seconds / size, tolerance / size), unit)
        for unit, size, least in _UNITS
        if seconds + tolerance >= least * size
    ]
    fewest = min(len(number) for number, _ in forms)
    return next(f"{number} {unit}" for number, unit in forms if len(number) < fewest + 3)


def rounded_distribution(distribution: Distribution, precision: float, most_values: int) -> Any:
    """A law of times as a scenario has it, with each figure good to the share `precision`."""
    if isinstance(distribution, Fixed):
        return rounded_time(distribution.value, precision * distribution.value)
    if isinstance(distribution, Empirical):
        values = block_means(np.array(distribution.values), most_values).tolist()
        return {"empirical": [rounded_time(value, precision * value) for value in values]}
    parameters = {
        key: (rounded if key in distribution.pure_numbers else rounded_time)(
            value, precision * value
        )
        for key, value in dataclasses.asdict(distribution).items()
    }
    return {name_of(distribution): parameters}


def rounded_gamma(shape: float, mean: float) -> dict[str, Any]:
    """The gamma law of a rate."""
    precision = min(0.02 / math.sqrt(shape), 5e-4)
    return {
        "gamma": {
            "shape": rounded(shape, 5e-4 * min(shape, 10)),
            "mean": rounded(mean, precision * mean),
        }
    }


def to_text(document: Mapping[str, Any], comments: Comments) -> str:
    """YAML, with a line for each key of the mission and of its sources."""
    return "\n".join([*_comment(comments[()], ""), *_block(document, (), comments)]) + "\n"


def _block(keys: Mapping[str, Any], path: tuple[str, ...], comments: Comments) -> list[str]:
    lines: list[str] = []
    indent = "  " * len(path)
    for key, value in keys.items():
        here = (*path, key)
        is_section = here[0] in ("planned", "unplanned", "uncertain") and len(here) < 3
        if len(here) == 1 and (is_section or here in comments or not lines):
            lines.append("")
        lines += _comment(comments.get(here, ""), indent)
        line = f"{indent}{_flow(key)}: {_flow(value)}"
        if value and isinstance(value, dict) and (is_section or len(line) > _WIDTH):
            lines += [f"{indent}{_flow(key)}:", *_block(value, here, comments)]
        elif isinstance(value, list) and len(line) > _WIDTH:
            lines += [f"{indent}{_flow(key)}: [", *_wrapped(value, indent + "  "), f"{indent}  ]"]
        else:
            lines.append(line)
    return lines


def _wrapped(values: list[Any], indent: str) -> list[str]:
    lines: list[str] = []
    for entry in map(_flow, values):
        if lines and len(lines[-1]) + len(entry) + 2 <= _WIDTH:
            lines[-1] += f" {entry},"
        else:
            lines.append(f"{indent}{entry},")
    return lines


def _comment(text: str, indent: str) -> list[str]:
    # What YAML takes for no character at all may not stand even in a comment.
    plain = re.sub("[\ufffe\uffff]", "?", printable(text))
    return [f"{indent}# {line}" for line in textwrap.wrap(plain, _WIDTH - len(indent) - 2)]


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(k)}: {_flow(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if value is None:
        return "null"
    text = str(value)
    if _PLAIN.fullmatch(text) and text.lower() not in _YAML_WORDS:
        return text
    quoted = yaml.safe_dump(text, default_style='"', allow_unicode=text.isprintable(), width=1e9)
    return str(quoted).strip()
