"""Finding a Dask scheduler, and connecting to it."""

import importlib
import json
import os
import re
import warnings
from pathlib import Path
from typing import Any

from gaptdi.base.errors import GaptdiError, InputError, require, shown
from gaptdi.base.limits import Limit
from gaptdi.base.text import read_text
from gaptdi.base.units import format_time

SCHEDULER_FILE_BYTES = Limit(10_000_000, "bytes in a Dask scheduler file")

_CONNECT_S = 4
"""Unless the user has set Dask's own time-out, whose default of 30 s is long to wait for a typo."""
_TIMEOUT_KEY = "distributed.comm.timeouts.connect"
_REMEDY = "Write it like tcp://HOST:8786, or name a scheduler file."


def address_of(scheduler: str | Path) -> str:
    """The address that `--scheduler` gives, directly or in a scheduler file."""
    address = str(scheduler).strip()
    # os.path.isfile, unlike Path.is_file, takes any text without raising.
    if os.path.isfile(address) or address.lower().endswith(".json"):  # noqa: PTH113
        address = _address_in(Path(address))
    scheme, _, place = address.rpartition("://")
    if scheme in ("", "tcp", "tls", "ws", "wss"):
        port = re.fullmatch(r"\S*:([0-9]{1,5})(/\S*)?", place)
        if port is None or not 0 < int(port[1]) < 2**16:
            raise InputError(
                f"--scheduler is {shown(address)}, which is no file, and has no port from 1 to "
                f"65535. {_REMEDY}"
            )
    return address


def _address_in(path: Path) -> str:
    text = read_text(path, SCHEDULER_FILE_BYTES, _REMEDY)
    try:
        return str(json.loads(text)["address"])
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f'{path} holds no "address", so it is not a Dask scheduler file. '
            'Make one with "dask scheduler --scheduler-file".'
        ) from None


def _timeout() -> float:
    """Seconds to wait for a connection."""
    config = importlib.import_module("dask.config")
    setting = config.get(_TIMEOUT_KEY)
    default = config.get(_TIMEOUT_KEY, config=config.merge(*config.defaults))
    from_user = config.get(_TIMEOUT_KEY, None, config=config.collect())
    if setting == default and from_user is None:
        return _CONNECT_S
    try:
        return float(importlib.import_module("dask.utils").parse_timedelta(setting))
    except (ValueError, KeyError, TypeError, IndexError):
        raise InputError(
            f'Dask\'s {_TIMEOUT_KEY} is {shown(setting)}. Set it to a time, such as "60s".'
        ) from None


def connect(address: str) -> Any:
    """A Dask client of the scheduler at `address`. It has sent no work and no code."""
    distributed = require("distributed", "--scheduler")
    timeout = _timeout()
    try:
        with warnings.catch_warnings():
            # The executor compares the versions itself.
            warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
            return distributed.Client(address, timeout=timeout, set_as_default=False)
    except (OSError, RuntimeError, ValueError, TypeError, ImportError) as error:
        raise _explained(error, address, timeout) from None


def _explained(error: BaseException, address: str, timeout: float) -> GaptdiError:
    """Say why there is no connection. Dask's own cause is at the end of a chain of errors."""
    chain = [error]
    while chain[-1].__cause__ is not None:
        chain.append(chain[-1].__cause__)
    cause = str(chain[-1]).rstrip(". ") or type(chain[-1]).__name__
    if any(re.search("ssl|tls|encrypt", repr(link).replace(address, ""), re.I) for link in chain):
        return GaptdiError(
            f"No secure connection to {address} could be made. Dask says: {cause}. Check the "
            "address, and the certificates and the key under distributed.comm.tls in Dask's "
            "settings."
        )
    if isinstance(error, ValueError | TypeError):
        return InputError(
            f"--scheduler is {shown(address)}, which is not an address ({cause}). {_REMEDY}"
        )
    if isinstance(error, TimeoutError) or str(error).startswith("Timed out"):
        return GaptdiError(
            f"No Dask scheduler answered at {address} within {format_time(timeout)} ({cause}). "
            'Check the address, and that "dask scheduler" is running there. To wait longer, set '
            f"Dask's {_TIMEOUT_KEY}."
        )
    return GaptdiError(
        f"The connection to {address} failed. Dask says: {cause}. Check that this is the "
        "scheduler's own port, whether it needs tls://, and that the files that Dask's settings "
        "name exist."
    )
