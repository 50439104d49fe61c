"""The federate: the native services, and what needs Python's own library."""

import io
import json
import random
import sys
from collections.abc import Callable, Mapping
from types import TracebackType
from typing import Any, cast

from . import _state, _workers
from ._cells import cell
from ._errors import UsageError
from ._native import Services
from ._warnings import watch_threads


class Federate(Services):
    """A model's connection to the RTI. `join()` makes one.

    It has the few calls that most models need, and each HLA service under its standard name.
    Classes, attributes, parameters and objects may be given by name or by handle.

    Leaving its `with` block resigns. Leaving it by an exception does not: that is a failure, and
    the run can go on from there once the fault is fixed.

    It belongs to the process that joined. In a child process its calls raise `UsageError`.
    """

    params: dict[str, Any]
    """The federation file's `[params]`, with this federate's own and `--set` applied."""
    rng: random.Random
    """A generator seeded from the parameter `seed` and this federate's name."""
    # Gives the time of a row, while that is not the granted time.
    _clock: Callable[[], float] | None = None

    def __init__(self) -> None:
        self.params = json.loads(self._params_json)
        self.rng = random.Random(int.from_bytes(self._seed, "little"))
        _workers.tell_workers(self)
        watch_threads()
        # It is a log file, and a kill would take the buffer along.
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(line_buffering=True)

    def __enter__(self) -> "Federate":
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        ended_well = error is None or (isinstance(error, SystemExit) and error.code in (None, 0))
        if ended_well and not self._forked:
            self.resign()

    def record(self, row: Mapping[str, object] | None = None, /, **columns: object) -> None:
        """Adds a row to this federate's results, with the granted time in the first column.

        However often the model is replayed, the row is there once. The first row fixes the
        columns, and later ones may leave some out. None is an empty cell. A list, an array, a
        set, a dict or a dataclass is written whole, as JSON.
        """
        self._record(self._clock() if self._clock else None, self._cells(row, columns))

    def record_at(
        self, time: float, row: Mapping[str, object] | None = None, /, **columns: object
    ) -> None:
        """Like `record`, for a model whose own clock is not the granted time."""
        self._record(time, self._cells(row, columns))

    def restore(self) -> Any:
        """The state of the latest `checkpoint` if the model was started again from one, or None.

        Call it before anything else. If it gives a state, the federate, `rng` and the global
        generators of `random` and numpy are just as they were then, so skip the setting up.
        """
        stored = self._restore()
        if stored is None:
            return None
        state = _state.load(stored, self.rng)
        _state.watch_seeding()
        return state

    def checkpoint(self, state: object) -> None:
        """Hands over all that the model needs to go on from here, to be pickled."""
        if state is None:
            raise UsageError("a checkpoint cannot be None, which restore() gives for no checkpoint")
        self._checkpoint(_state.dump(state, self.rng, self._first_format))

    def take_part_in_save(self, state: object) -> None:
        """Sees a federation save through: waits for it, pickles `state`, and waits for the outcome.

        An advance or a `synchronize` that a save interrupts raises `SaveInProgress`. The same call
        then goes on where it was: after this, or after a restore. Raises `NotSaved` on failure.
        """
        self._take_part_in_save(_state.dump(state, self.rng, self._first_format))

    def take_part_in_restore(self) -> Any:
        """Sees a federation restore through, and returns the state that was saved.

        The federate and the generators are then just as they were. Raises `NotRestored` on failure.
        """
        return _state.load(self._take_part_in_restore(), self.rng)

    def _cells(
        self, row: Mapping[str, object] | None, more: Mapping[str, object]
    ) -> list[tuple[str, str]]:
        cells = [*(row or {}).items(), *more.items()]
        if self._first_format:
            return [(name, "" if value is None else str(value)) for name, value in cells]
        return [(name, cell(name, value)) for name, value in cells]


def join() -> Federate:
    """Joins the federation of the federation file, under the name that it gives this model."""
    fed = connect()
    if isinstance(fed, Federate):
        fed._join_from_file()
    return fed


def connect() -> Federate:
    """HLA's `connect`, for a model that creates or joins federations by itself."""
    return cast(Federate, _workers.StandIn()) if _workers.is_importing_script() else Federate()
