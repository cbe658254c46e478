"""Parsing and writing quantities with units, such as "1h 30min", "4 Hz" and "82 %".

Each is parsed once, in exact rational arithmetic, and is kept in SI units from then on.

Every parser takes the value and `name`, the words that place it in a message, such as
"ops.yaml, line 9: planned.long.duration" or "--taper".
"""

import itertools
import re
from datetime import datetime, timedelta
from fractions import Fraction

from gaptdi.base import dates
from gaptdi.base.errors import InputError, shown
from gaptdi.base.quantities import as_text

_YEAR = Fraction("365.242190402") * 86400

Time = str | float | timedelta
"""A time as a caller gives it: text with a unit, or a number of seconds."""

HOUR = 3600.0
DAY = 86400.0
YEAR = float(_YEAR)
FIT = YEAR / HOUR / 1e9
"""One failure in 1e9 hours, as failures per year."""
LIGHT_SPEED = 299_792_458.0
ASTRONOMICAL_UNIT = 149_597_870_700.0

TIME_UNITS = {
    spelling: Fraction(size)
    for spellings, size in (
        ("ms msec millisecond milliseconds", Fraction(1, 1000)),
        ("s sec secs second seconds", 1),
        ("min mins minute minutes", 60),
        ("h hr hrs hour hours", 3600),
        ("d day days", 86400),
        ("w wk wks week weeks", 7 * 86400),
        ("y yr yrs year years", _YEAR),
    )
    for spelling in spellings.split()
}
_LENGTH_UNITS = {"": 1, "m": 1, "km": 10**3, "Mm": 10**6, "Gm": 10**9, "Mkm": 10**9}
_RATE_UNITS: dict[str, Fraction | int] = {
    "": 1,
    "hz": 1,
    "khz": 1000,
    "mHz": Fraction(1, 1000),
    "MHz": 10**6,
}
_BITS = {"bit": 1, "bits": 1, "b": 1, "byte": 8, "bytes": 8, "B": 8}
_PREFIXES = {
    "": 1,
    **{letter: 1000**power for power, letter in enumerate("kmgt", 1)},
    **{f"{letter}i": 1024**power for power, letter in enumerate("kmgt", 1)},
}

_NUMBER = r"(?:[0-9]+(?:_[0-9]+)*(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?"
_QUANTITY = re.compile(rf"\+?({_NUMBER})\s*([^\W\d_]+|%|)\s*")
_LONGEST = 100
_AMOUNT = r"[0-9]{1,15}(?:[.,][0-9]{1,15})?"
_ISO_DURATION = re.compile(
    rf"P(?=.)(?:(?P<yr>{_AMOUNT})Y)?(?:(?P<months>{_AMOUNT})M)?(?:(?P<wk>{_AMOUNT})W)?"
    rf"(?:(?P<d>{_AMOUNT})D)?"
    rf"(?:T(?=.)(?:(?P<h>{_AMOUNT})H)?(?:(?P<min>{_AMOUNT})M)?(?:(?P<s>{_AMOUNT})S)?)?"
)
_STOPWATCH = re.compile(
    r"(?:(?P<d>[0-9]{1,6}) ?d(?:ays?)?,? )?"
    r"(?P<h>[0-9]{1,6}):(?P<min>[0-5][0-9]):(?P<s>[0-5][0-9](?:[.,][0-9]{1,15})?)"
)


def _parts(value: object, name: str, example: str) -> list[tuple[Fraction, str]]:
    """Split `value` into numbers, each with its unit: "1h 30min" has two."""
    text = str(as_text(value)).strip()
    parts: list[tuple[Fraction, str]] = []
    position = 0
    while len(text) <= _LONGEST:
        match = _QUANTITY.match(text, position)
        if not match:
            break
        number = Fraction(match[1].replace("_", ""))
        if number and not 1e-30 <= number <= 1e30:
            raise InputError(f"{name} is {shown(text)}, which is out of range. Write {example}.")
        parts.append((number, match[2]))
        position = match.end()
    if parts and position == len(text) and (len(parts) == 1 or all(unit for _, unit in parts)):
        return parts
    if re.match(r"-\s*\.?[0-9]", text):
        cause = f"which is negative. Write zero or more, such as {example}"
    elif re.search(r"[0-9],[0-9]", text):
        cause = "with a comma. Write a decimal point, and no thousands separator"
    elif re.match(r"[0-9]{4}-[0-9]{2}-", text):
        cause = f"which looks like a date. Write it like {example}"
    elif re.search(r"[0-9]:[0-9]", text):
        cause = f"and a colon is ambiguous. Write it like {example}"
    else:
        cause = f"which is not a finite number. Write it like {example}"
    raise InputError(f"{name} is {shown(text)}, {cause}.")


def _single(value: object, name: str, example: str, units: list[str]) -> tuple[Fraction, str]:
    """The one number in `value`, with its unit, which must be among `units`."""
    (number, unit), *rest = _parts(value, name, example)
    known = unit if unit in units else unit.lower()
    if rest or known not in units:
        raise InputError(
            f"{name} is {shown(value)}, whose unit does not fit here. Write it like {example}."
        )
    return number, known


def parse_exact(value: object, name: str, example: str = "6 or 0.5") -> Fraction:
    """A plain number, zero or more. An error offers the `example`."""
    return _single(value, name, f"{example}, with no unit", [""])[0]


def parse_number(value: object, name: str, example: str = "6 or 0.5") -> float:
    """A number without a unit. `name` is the place that an error names."""
    return float(parse_exact(value, name, example))


def parse_integer(value: object, name: str, least: int = 0) -> int:
    """A whole number, of `least` or more."""
    number = _single(value, name, f"{max(least, 1)}", [""])[0]
    if number.denominator != 1 or number < least:
        raise InputError(f"{name} is {shown(value)}. Write a whole number, {least} or more.")
    return int(number)


def parse_exact_time(value: object, name: str, likely: str = "h") -> Fraction:
    """Seconds, zero or more, from "1h 30min" or PT1H30M.

    Only zero may go without a unit. For another number, the error offers the `likely` one.
    """
    iso = _ISO_DURATION.fullmatch(str(value).strip())
    if iso and float((iso["months"] or "0").replace(",", ".")):
        raise InputError(
            f"{name} is {shown(value)}, and months differ in length. Write days, as in P30D, "
            "or minutes after a T, as in PT30M."
        )
    if iso:
        return _sum_of_units(iso)
    total, previous = Fraction(0), None
    for number, unit in _parts(value, name, '"40 h" or "1h 30min"'):
        if not unit and not number:
            continue
        if not unit:
            text = str(value).strip()
            raise InputError(
                f'{name} is {text}, with no unit. Add the one you mean, as in "{text} {likely}": '
                "s, min, h, d, wk or yr."
            )
        size = None if unit == "Ms" else TIME_UNITS.get(unit.lower())
        if size is None:
            raise InputError(
                f"{name} is {shown(value)}, and {shown(unit)} is not a unit of time. "
                "Use ms, s, min, h, d, wk or yr."
            )
        if previous is not None and size >= previous:
            raise InputError(
                f'{name} is {shown(value)}. Write each unit once, largest first: "1h 30min".'
            )
        total, previous = total + number * size, size
    return total


def _sum_of_units(match: re.Match[str]) -> Fraction:
    """The seconds in a match whose groups are named after units."""
    total = Fraction(0)
    for unit, amount in match.groupdict().items():
        if amount and unit in TIME_UNITS:
            total += Fraction(amount.replace(",", ".")) * TIME_UNITS[unit]
    return total


def parse_time(value: object, name: str) -> float:
    """Seconds, zero or more, from a time with its unit or an ISO 8601 duration."""
    return float(parse_exact_time(value, name))


def parse_duration(value: object, name: str) -> float:
    """Seconds, as `parse_time` reads them or as a stopwatch shows them: 36:00:00."""
    stopwatch = _STOPWATCH.fullmatch(str(value).strip())
    return float(_sum_of_units(stopwatch)) if stopwatch else parse_time(value, name)


def parse_sample_rate(value: object, name: str) -> Fraction:
    """Hertz, as a fraction, so that the step of a rate and the rate of a step are exact."""
    if isinstance(value, float | Fraction) and 0 < value < 1e6:
        simple = Fraction(value).limit_denominator(1000)  # the float 1/3 stands for that fraction
        if float(simple) == float(value):
            return simple
    number, unit = _single(value, name, '"4 Hz"', list(_RATE_UNITS))
    if not number:
        raise InputError(f'{name} is zero. Write a rate above zero, such as "4 Hz".')
    return number * _RATE_UNITS[unit]


def parse_share(value: object, name: str) -> float:
    """A share from 0 to 1, written as "82 %" or as 0.82."""
    number, unit = _single(value, name, '"82 %"', ["", "%"])
    share = number / 100 if unit else number
    if share > 1:
        remedy = f'Write "{value} %".' if not unit and number <= 100 else "Write 0 % to 100 %."
        raise InputError(f"{name} is {shown(value)}, which is more than the whole. {remedy}")
    return float(share)


def parse_failure_rate(value: object, name: str) -> float:
    """Failures per year, from "2500 FIT", "1e-6 /h", "0.2 per year" or "3 per 1e6 h"."""
    text, example = str(value).strip(), '"2500 FIT", "1e-6 /h" or "0.2 /yr"'
    count, *per = re.split(r"(?i)\s1/|/|\bper\b", text, maxsplit=1)
    number, unit = _single(count, name, example, [""] if per else ["", "fit", "fits", "fpmh"])
    if per:
        time = per[0].strip()
        seconds = parse_exact_time(f"1 {time}" if time[:1].isalpha() else time, name)
    elif unit or not number:
        seconds = Fraction(3600 * 10 ** (6 if unit == "fpmh" else 9))
    else:
        raise InputError(f"{name} is {text}, with no unit. Write it like {example}.")
    if not seconds:
        raise InputError(f"{name} is {shown(text)}, which is per no time. Write it like {example}.")
    return float(number * _YEAR / seconds)


def _exact_bits(value: object, name: str, example: str) -> Fraction:
    """The bits in a size. A small b is a bit, and a capital B a byte."""
    (number, unit), *rest = _parts(value, name, example)
    match = re.fullmatch(r"(?i)((?:[kmgt]i?)?)(b|bits?|bytes?)", unit)
    if rest or not match or unit in ("mb", "gb", "tb"):  # which are often meant as bytes
        raise InputError(f"{name} has no clear unit of bits or bytes. Write it like {example}.")
    prefix, word = match.groups()
    size: int = _PREFIXES[prefix.lower()] * _BITS[word if word == "B" else word.lower()]
    return number * size


def parse_size(value: object, name: str) -> float:
    """Bits, from "90 Gbit", "12 GB" or "11 GiB"."""
    return float(_exact_bits(value, name, '"90 Gbit" or "12 GB"'))


def parse_bit_rate(value: object, name: str) -> float:
    """Bits per second, from "230 kbit/s", "230 kbps", "29 kB/s" or "6.5 Gbit/d"."""
    example = '"230 kbit/s", "29 kB/s" or "6.5 Gbit/d"'
    text = re.sub(r"bps$", "bit/s", str(value).strip()).replace("Bps", "B/s")
    size, _, per = text.partition("/")
    bits, seconds = _exact_bits(size, name, example), TIME_UNITS.get(per.strip().lower())
    if seconds is None:
        raise InputError(f"{name} is {shown(value)}, with no unit of time. Write {example}.")
    return float(bits / seconds)


def parse_arm(value: object, name: str) -> float:
    """The light time in seconds along an arm, given by its length or by that time."""
    example = '"2.5e9 m", "2.5 Gm" or "8.3 s"'
    number, unit = _single(value, name, example, [*_LENGTH_UNITS, "s"])
    if not number or (not unit and number < 1e8):
        raise InputError(f"{name} is {shown(value)}. Write a length with its unit: {example}.")
    return float(number) if unit == "s" else float(number * _LENGTH_UNITS[unit]) / LIGHT_SPEED


def parse_date(text: str) -> datetime | None:
    """A date, in UTC unless it says otherwise. None if `text` is not one clear date."""
    try:
        return dates.read_date(text)
    except dates.DateError:
        return None


def parse_origin(value: object, name: str) -> float | datetime:
    """The time of the first sample: a date, or seconds on the user's own time scale."""
    text = str(as_text(value)).strip()
    if dates.looks_like_date(text):
        try:
            return dates.read_date(text)
        except dates.DateError as error:
            raise InputError(f"{name} is {shown(text)}, {error}.") from None
    if _ISO_DURATION.fullmatch(text):
        return parse_time(text, name)
    sign, text = (-1, text[1:]) if text.startswith("-") else (1, text)
    parts = _parts(text, name, '"2e9" in seconds, or as a date, "2035-01-01T00:00:00"')
    return sign * (parse_time(text, name) if parts[0][1] else float(parts[0][0]))


def format_time(seconds: float) -> str:
    """A time for people to read, to four figures, in the unit that suits it."""
    for unit, size, least in (("yr", YEAR, 1), ("d", DAY, 2), ("h", HOUR, 1), ("min", 60, 10)):
        if abs(seconds) >= least * size:
            return f"{seconds / size:.4g} {unit}"
    return f"{seconds:.4g} s"


def write_number(number: float) -> str:
    """The shortest text that reads back as the same float."""
    return repr(float(number)).removesuffix(".0")


def write_time(seconds: float) -> str:
    """The shortest text that `parse_time` reads back as the same float."""
    forms = [f"{write_number(seconds)} s"]
    for unit in ("min", "h", "d", "yr"):
        number = f"{seconds / TIME_UNITS[unit]:.6g}"
        if float(Fraction(number) * TIME_UNITS[unit]) == seconds and float(number) >= 1:
            forms.append(f"{number} {unit}")
    return min(forms, key=len)


def write_size(bits: float, words: tuple[str, ...] = ("bit", "B")) -> str:
    """The shortest text, in one of these units, that `parse_size` reads back as the same float."""
    forms = [f"{write_number(bits)} bit"]
    for word, prefix in itertools.product(words, ("", "k", "M", "G", "T")):
        size = _PREFIXES[prefix.lower()] * _BITS[word]
        number = f"{bits / size:.6g}"
        if float(Fraction(number) * size) == bits and float(number) >= 1:
            forms.append(f"{number} {prefix}{word}")
    return min(forms, key=lambda form: len(form.partition(" ")[0]))


def write_bit_rate(rate: float) -> str:
    """Text that `parse_bit_rate` reads back as the same float."""
    return f"{write_size(rate, ('bit',))}/s"


def exact_seconds(value: Time, name: str, likely: str = "h") -> Fraction:
    """A time as a caller may give it, in seconds and without rounding."""
    value = as_text(value)
    return parse_exact_time(value if isinstance(value, str) else f"{value} s", name, likely)


def seconds(value: Time, name: str, likely: str = "h") -> float:
    """Text with a unit, a timedelta or a number of seconds, as seconds."""
    return float(exact_seconds(value, name, likely))


def hertz(value: str | float, name: str) -> float:
    """Text with a unit, or a number of hertz, as hertz above zero."""
    value = as_text(value)
    text = value.strip() if isinstance(value, str) else f"{value} Hz"
    try:
        frequency = float(parse_sample_rate(text, name))
    except InputError:
        raise InputError(
            f'{name} is {shown(value)}. Write a frequency above zero, such as "3 mHz" or "0.1 Hz".'
        ) from None
    if not text[-1].isalpha():
        raise InputError(
            f'{name} has {text}, with no unit. Write "{text} mHz" or "{text} Hz": each frequency '
            "needs its own."
        )
    return frequency
