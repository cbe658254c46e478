"""Which keys of a source of gaps go together, and the complaint about one that does not."""

from gaptdi.scenario.failure_modes import STANDARD_SPELLING
from gaptdi.scenario.keys import Fields

RATE_KEYS = ("rate_per_year", "every")
FREE_TEXT_KEYS = ("description", "reference", "subsystem")
LISAGLITCH_KEYS = (*RATE_KEYS, "duration", "duration_hr", *FREE_TEXT_KEYS)
"""All the keys that the lisaglitch sampler takes. Protected periods take `at` too."""
NO_STEADY_STATE = (
    "time_to_failure", "triggered_by", "during", "wait_for", "queue", "reset_by", "units", "modes",
)  # fmt: skip
"""With these keys, the state at the start would depend on a history that is not known."""

_REDUNDANCY_KEYS = ("needs", "standby", "switch_over", "common_cause")
_ONLY_FOR = {
    **dict.fromkeys(("first_at", "jitter", "deferrable", "max_deferral"), "planned"),
    **dict.fromkeys(("profile", "failure_rate", "mtbf", "units", "modes"), "unplanned"),
    **dict.fromkeys(_REDUNDANCY_KEYS, "unplanned"),
}
_NEEDS = {
    "first_at": (RATE_KEYS, "is the first of regular gaps"),
    "jitter": ((*RATE_KEYS, "at", "file"), "moves a scheduled gap"),
    "profile": ((*RATE_KEYS, "modes"), "is a factor on a rate"),
    "reset_by": ((*RATE_KEYS, "time_to_failure", "modes"), "has no clock to set back"),
    "units": ((*RATE_KEYS, "time_to_failure", "modes"), "needs the rate or the life of one unit"),
    **dict.fromkeys(_REDUNDANCY_KEYS, (("units",), "is for a set of several units")),
}
"""Keys that make sense only beside one of some others, with the reason."""


def complaint_about_key(name: str, gap_type: str, fields: Fields) -> str | None:
    """Why the key `name` does not go with the other `fields` of a source, whatever their values."""
    present = {STANDARD_SPELLING.get(other, other) for other in fields}
    is_duration = name in ("duration", "duration_hr", "mttr")
    if gap_type == "protected" and name not in (*LISAGLITCH_KEYS, "at"):
        return "is not for protected periods, which take a duration and their times. Remove it."
    if _ONLY_FOR.get(name, gap_type) != gap_type:
        return f'is for {_ONLY_FOR[name]} sources. Remove it, or move this to "{_ONLY_FOR[name]}".'
    if name in _NEEDS and not present.intersection(_NEEDS[name][0]):
        return f"{_NEEDS[name][1]}. Use it with {' or '.join(_NEEDS[name][0])}."
    if is_duration and "file" in present:
        return "does not go with file, whose rows have their own. Remove it."
    if (is_duration or name == "then") and "modes" in present:
        return "does not go with modes, each of which has its own. Move it into the modes."
    return None
