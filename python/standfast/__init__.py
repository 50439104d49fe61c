"""Fault-tolerant HLA federates.

    import standfast

    with standfast.join() as fed:
        fed.subscribe_interaction("Order")
        fed.enable_time(lookahead=1.0)
        fed.synchronize("ready")
        while fed.time < 361:
            for order in fed.next_event(361):
                fed.record(size=order.values["Size"])

Name the program in a federation file, and start that with `standfast run`. A model that is killed
is started again and fed the events it had, so it must make the same calls for the same events:
take random numbers from `fed.rng`, and keep the clock out of it.

Each of HLA's exceptions is a subclass of `HlaError` here, such as `standfast.InvalidLogicalTime`.
For SimPy models, see `standfast.simpy`. For coupling to flow models, see `standfast.flow`.
"""

from typing import TYPE_CHECKING

from . import _native
from ._errors import Disconnected, Error, HlaError, NotLaunched, NotRestored, NotSaved, UsageError
from ._event import Event, RetractionHandle
from ._federate import Federate, connect, join
from ._native import ObjectModel
from ._values import Encoded

__version__ = _native.VERSION
__all__ = [
    "Disconnected",
    "Encoded",
    "Error",
    "Event",
    "Federate",
    "HlaError",
    "NotLaunched",
    "NotRestored",
    "NotSaved",
    "ObjectModel",
    "RetractionHandle",
    "UsageError",
    "connect",
    "join",
]

if TYPE_CHECKING:

    def __getattr__(name: str) -> type[HlaError]: ...

else:
    for _name in _native.HLA_EXCEPTIONS:
        globals()[_name] = type(_name, (HlaError,), {"__doc__": f"HLA's exception {_name}."})
        __all__.append(_name)
    # Tracebacks and pickles then use the public names.
    for _name in __all__:
        if _name != "ObjectModel":
            globals()[_name].__module__ = __name__
