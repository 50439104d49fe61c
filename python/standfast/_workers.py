"""Workers that `multiprocessing` starts afresh, by `spawn` or `forkserver`.

Such a worker imports the script again, and so repeats a `join()` at its top level. That must not
fail, or a pool that never uses the federate would start workers for ever.
"""

import json
import os
import random
import sys
from typing import Any

from ._native import Services

_VARIABLE = "STANDFAST_JOINED"
# Linux starts no program if a variable is over 128 KiB.
_MOST_CHARACTERS = 1 << 16


def tell_workers(fed: Services) -> None:
    """Leaves what the federation file says of `fed` where its workers find it."""
    known = {"name": fed.name, "federation": fed.federation, "end_time": fed.end_time}
    known["_seed"] = fed._seed.hex()
    whole = json.dumps({**known, "params": json.loads(fed._params_json)})
    os.environ[_VARIABLE] = whole if len(whole) <= _MOST_CHARACTERS else json.dumps(known)


def is_importing_script() -> bool:
    """Whether this is such a worker of a process that has joined, and is still starting."""
    process = sys.modules.get("multiprocessing.process")
    starting = process is not None and getattr(process.current_process(), "_inheriting", False)
    return starting and _VARIABLE in os.environ


class StandIn:
    """What `join()` gives there. Like a forked federate it can be read, and refuses every call."""

    def __init__(self) -> None:
        known = json.loads(os.environ[_VARIABLE])
        self.rng = random.Random(int.from_bytes(bytes.fromhex(known.pop("_seed")), "little"))
        vars(self).update(known)

    def __enter__(self) -> "StandIn":
        return self

    def __exit__(self, *failure: object) -> None:
        pass

    def __getattr__(self, name: str) -> Any:
        if name in ("time", "params"):
            Services._refuse()
        if name.startswith("__"):
            raise AttributeError(name)
        return lambda *arguments, **keywords: Services._refuse()
