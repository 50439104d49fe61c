"""What `Environment.peek` gives while a message may still come before the next local event."""

import math
import numbers
import operator
from collections.abc import Callable
from typing import Any


class Peek:
    """The time of the next event, which only a comparison waits to find out.

    To learn that no message comes before some time, a model must promise to send none before it.
    So a mere look promises nothing, and `peek() < 10` no more than it needs.
    """

    def __init__(self, known: Callable[[], float], look: Callable[[float, bool], None]) -> None:
        """`look(time, inclusive)` waits until `known` tells if an event comes before `time`."""
        self._known, self._look = known, look

    def _before(self, time: Any, inclusive: bool) -> bool:
        compare = operator.le if inclusive else operator.lt
        time = time._known() if isinstance(time, Peek) else time
        if not compare(self._known(), time):
            self._look(time, inclusive)
        return bool(compare(self._known(), time))

    def __lt__(self, time: float) -> bool:
        return self._before(time, inclusive=False)

    def __le__(self, time: float) -> bool:
        return self._before(time, inclusive=True)

    def __gt__(self, time: float) -> bool:
        return not self <= time

    def __ge__(self, time: float) -> bool:
        return not self < time

    def __eq__(self, time: object) -> bool:
        # This is how a loop asks whether anything is left.
        if isinstance(time, float) and time == math.inf:
            return not self < time
        return self._known() == time

    def __float__(self) -> float:
        return math.inf if self == math.inf else float(self._known())

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_known")(), name)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self._known()), (self._known(),)


def _forward(name: str, function: Callable[..., Any], reflected: bool = False) -> None:
    def method(self: Peek, *others: Any) -> Any:
        return function(*others, self._known()) if reflected else function(self._known(), *others)

    setattr(Peek, f"__{name}__", method)


# Otherwise it is the number that is known so far.
for _name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow"):
    _forward(_name, getattr(operator, _name))
    _forward(f"r{_name}", getattr(operator, _name), reflected=True)
for _function in (abs, bool, format, hash, int, repr, round, str, math.ceil, math.floor):
    _forward(_function.__name__, _function)
for _name in ("index", "neg", "pos"):
    _forward(_name, getattr(operator, _name))
numbers.Real.register(Peek)
