"""The names of the folders that results go to, such as augment-X2-order45.

Other settings give another name, so that one result does not replace another.
"""

import re
import sys
from collections.abc import Mapping

from gaptdi.io.store.manifest import fingerprint

MAIN_SETTINGS = {"variable": "", "order": "order", "evaluation": "", "method": ""}
"""The settings that the tables show, each with its prefix in a folder's name."""


def safe_name(text: str) -> str:
    """A user's text as the name of one folder, with nothing in it that a system would refuse."""
    name = re.sub(r"[^\w.+-]+", "_", text).strip(".-_")[:60] or "unnamed"
    if sys.platform == "win32":  # it keeps some names for devices, and drops a final dot
        return re.sub(r"(?i)^(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)", r"\1_", name).rstrip(".")
    return name


def folder_name(command: str, settings: Mapping[str, str]) -> str:
    """A name that shows the main settings, and differs whenever any setting does."""
    parts = [prefix + settings[key] for key, prefix in MAIN_SETTINGS.items() if key in settings]
    plain = "-".join([command, *parts]).replace(",", "+")
    if plain == safe_name(plain) and settings.keys() <= MAIN_SETTINGS.keys():
        return plain
    return f"{safe_name(plain)}-{fingerprint(settings)[:8]}"
