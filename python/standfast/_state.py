"""A model's state as bytes, with the random generators that it does not hold itself."""

import copyreg
import functools
import importlib
import io
import pickle
import random
import sys
from collections.abc import Callable
from typing import Any

from ._errors import UsageError
from ._warnings import warn_once

# The generators of `random.random` and of `numpy.random.random`, by module and name.
_GLOBAL = {"random": "_inst", "numpy.random.mtrand": "_rand"}
# Undoes `watch_seeding`.
_watches: list[Callable[[], None]] = []


def dump(state: object, rng: random.Random, first_format: bool = False) -> bytes:
    """Pickles `state`, `rng`, and the global generators of the modules that are imported.

    Format 1 has no place for the last, and its own release must still be able to read it.
    """
    _stop_watching()
    shared = {name: _global(name) for name in _GLOBAL if name in sys.modules and not first_format}
    states = {name: generator.__getstate__() for name, generator in shared.items()}

    # The state may refer to one of them, and must not get a copy that repeats its numbers.
    def reduce(generator: Any) -> Any:
        if generator is rng:
            return _own, ()
        name = next((name for name, it in shared.items() if it is generator), None)
        return generator.__reduce__() if name is None else (_global, (name,))

    stored = io.BytesIO()
    pickler = pickle.Pickler(stored)
    pickler.dispatch_table = {
        **copyreg.dispatch_table,
        **{type(generator): reduce for generator in shared.values()},
    }
    try:
        pickler.dump((state, rng.getstate()) if first_format else (state, rng.getstate(), states))
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise UsageError(f"the state cannot be pickled: {error}") from error
    return stored.getvalue()


def load(stored: bytes, rng: random.Random) -> Any:
    """Sets the generators as they were, and returns the state."""

    class Unpickler(pickle.Unpickler):
        def find_class(self, module: str, name: str) -> Any:
            found = super().find_class(module, name)
            return (lambda: rng) if found is _own else found

    # Format 1 has no global generators.
    state, own, *more = Unpickler(io.BytesIO(stored)).load()
    rng.setstate(own)
    for name, generator in (more[0] if more else {}).items():
        _global(name).__setstate__(generator)
    return state


def watch_seeding() -> None:
    """Warns if the model undoes a `load` by seeding again, before its next `dump`.

    The seeding cannot be ignored, since a model may mean to seed each day anew.
    """
    for name in ("random", "numpy.random"):
        if name in sys.modules:
            _watch(name)


def _watch(name: str) -> None:
    members = vars(sys.modules[name])
    original = members["seed"]

    @functools.wraps(original)
    def seed(*arguments: Any, **keywords: Any) -> Any:
        warn_once(
            "seed",
            f"{name}.seed() after restore() replaces the generator of the checkpoint; if it is "
            "part of setting up, move it before restore(), or the results will be wrong",
        )
        return original(*arguments, **keywords)

    members["seed"] = seed
    _watches.append(lambda: members.update(seed=original))


def _stop_watching() -> None:
    while _watches:
        _watches.pop()()


def _global(module: str) -> Any:
    return getattr(importlib.import_module(module), _GLOBAL[module])


def _own() -> None:
    """Stands for the federate's generator in a pickle."""
