"""SimPy on the federation's clock.

    def warehouse(env):
        while True:
            order = yield env.receive("Order")
            env.send("Shipment", {"Amount": order.values["Size"]}, delay=2)

    with standfast.join() as fed:
        env = Environment(fed, lookahead=1, publish=["Shipment"], subscribe=["Order"])
        env.process(warehouse(env))
        env.run(until=361)

Generators cannot be pickled, so such a model makes no checkpoints, and recovers by replay.
"""

import heapq
import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, cast

import simpy
from simpy.core import BoundClass
from simpy.events import NORMAL, EventPriority
from simpy.resources.store import FilterStoreGet

from . import Event, Federate, InvalidLogicalTime, NameNotFound, UsageError
from ._peek import Peek
from ._warnings import warn_once

__all__ = ["Environment"]

_BEFORE_ALL = EventPriority(-2)


class Environment(simpy.Environment):
    """A `simpy.Environment` that takes each step in time only once the federation grants it.

    Making one declares the classes, enables time, and waits for the other federates at the
    synchronization point `ready`. `publish` and `subscribe` name interaction classes, or object
    classes where no interaction class has the name. `lookahead` is the least delay of any message
    that this model sends.
    """

    fed: Federate
    """The federate, for `record`, `params`, `rng` and objects. Leave advancing to `run`."""

    def __init__(
        self,
        fed: Federate,
        initial_time: float = 0,
        *,
        lookahead: float,
        publish: Iterable[str] = (),
        subscribe: Iterable[str] = (),
        ready: str = "ready",
    ) -> None:
        super().__init__(initial_time)
        # SimPy does this only for a class's own methods, and the others are slow to look up.
        for method in ("process", "timeout", "event", "all_of", "any_of"):
            if isinstance(inspect.getattr_static(type(self), method), BoundClass):
                setattr(self, method, getattr(self, method))
        self.fed = fed
        self._lookahead = lookahead
        self._inboxes: dict[str, simpy.FilterStore] = {}
        self._stepping = False
        # Set while `run` has `step` loop, which it does until someone replaces it.
        self._looping: Callable[[], None] | None = None
        # Where the time of the next messages will be put, for the peeks since the last ones.
        self._arrival = [math.inf]
        # Set while a peek has taken the federate's time beyond the clock.
        self._suspended_lookahead: float | None = None
        for name in publish:
            self._declare(name, fed.publish_interaction, fed.publish_object)
        for name in subscribe:
            qualified = self._declare(name, fed.subscribe_interaction, fed.subscribe_object)
            self._inboxes[name] = self._inboxes.setdefault(qualified, simpy.FilterStore(self))
        self._whole = isinstance(fed.time, int) and not fed._first_format
        if self._whole:
            # Only here, as it slows every event.
            vars(self)["schedule"] = self._schedule_whole
        fed.enable_time(lookahead)
        fed.synchronize(ready)
        if initial_time > fed.time:
            self._deliver(fed.advance_to(initial_time))

    def send(
        self, name: str, values: Mapping[str, Any] | None = None, delay: float | None = None
    ) -> None:
        """Sends an interaction that arrives after `delay`, which by default is the lookahead.

        It does so whatever order the object model gives the class.
        """
        delay = self._lookahead if delay is None else delay
        time = _add_whole(self.now, delay) if self._whole else self.now + delay
        if self._suspended_lookahead is not None and delay >= self._lookahead and delay > 0:
            time = self._after_peek(name, time)
        try:
            self.fed._send_in_order(name, values, time)
        except InvalidLogicalTime as error:
            raise InvalidLogicalTime(self._why_refused(name, delay) or str(error)) from None

    def _schedule_whole(
        self, event: simpy.Event, priority: EventPriority = NORMAL, delay: float = 0
    ) -> None:
        time = _add_whole(self._now, delay)
        heapq.heappush(self._queue, (time, priority, next(self._eid), event))

    def _after_peek(self, name: str, time: float) -> float:
        """`time`, or the first that the federation has not passed."""
        if not time <= self.fed.time < math.inf:
            return time
        first = _beside(self.fed.time, 1)
        warn_once(
            "peek",
            f"{name} arrives at {first} and not at {time}, since a comparison with peek() has let "
            "the other federates go that far; send before comparing, or use run(until=...)",
        )
        return first

    def _why_refused(self, name: str, delay: float) -> str | None:
        if self.fed.time == math.inf:
            return (
                f"{name} cannot be sent after waiting for messages until none could come; give "
                "run() an `until`, or compare peek() with a finite time"
            )
        if delay == 0 == self._lookahead:
            return f"{name} cannot arrive at the moment it is sent; give send() a delay above 0"
        if delay < self._lookahead:
            remedy = "give a longer delay" + (", or a smaller lookahead" if delay > 0 else "")
            return f"{name} has a delay of {delay}, under the lookahead {self._lookahead}; {remedy}"
        return None

    def receive(self, name: str, sender: str | None = None, **values: object) -> FilterStoreGet:
        """An event to yield on, whose value is the next message of a class: a `standfast.Event`.

        With `sender` or `values`, only a message from that federate, or with those values, will
        do. Messages wait until they are asked for, and each goes to one process. As with a
        `simpy.Store`, use the request in a `with` block if the process may stop waiting for it.
        """
        if name not in self._inboxes:
            raise UsageError(f"no {name} can arrive; add it to the environment's `subscribe`")
        if values and not self.fed._first_format:
            self._check_names(name, values)

        def wanted(message: Event) -> bool:
            matches = (message.values.get(key) == value for key, value in values.items())
            return sender in (None, message.sender) and all(matches)

        return self._inboxes[name].get(wanted)

    def peek(self) -> float:
        """The time of the next event, or infinity if there is none.

        Between steps, an awaited message counts too: a comparison such as `peek() < 10` waits
        until it is known whether one comes before 10. Inside a step, only local events count.
        """
        local, fed = super().peek(), self.fed
        if self._stepping or local <= fed.time or not self._expects_message() or fed._first_format:
            return local
        arrival = self._arrival

        def look(time: float, inclusive: bool) -> None:
            if arrival is self._arrival and fed.time < local:
                self._look_ahead(time, inclusive)

        return cast(float, Peek(lambda: min(local, *arrival), look))

    def run(self, until: Any = None) -> Any:
        """As in SimPy. Without `until`, it ends once there is no event and no message can come."""
        value = self._run(until)
        self.fed._report_before_pause()
        return value

    def _run(self, until: Any) -> Any:
        if self._looping is not None or getattr(self.step, "__func__", None) is not _STEP:
            return super().run(until)
        # Nobody watches single steps, so one call of `step` can take them all.
        self.step = self._looping = self.step  # type: ignore[method-assign]
        try:
            return super().run(until)
        finally:
            if self.step is self._looping:
                del self.step
            self._looping = None

    def step(self) -> None:
        """Processes the next event, after waiting for any message that comes before or with it."""
        queue, process_event, run_ahead = self._queue, super().step, self.fed._run_ahead
        nested, self._stepping = self._stepping, True
        try:
            while True:
                if not queue or (
                    (time := queue[0][0]) > self._now
                    and not (self._suspended_lookahead is None and run_ahead(time))
                ):
                    self._advance()
                process_event()
                if self.step is not self._looping or nested:
                    return
        finally:
            self._stepping = nested

    def _advance(self) -> None:
        """Waits until the next event is granted, be it a local one or a message."""
        fed = self.fed
        while (local := super().peek()) > fed.time and (self._queue or self._expects_message()):
            if self._suspended_lookahead is not None:
                fed.modify_lookahead(self._suspended_lookahead)
                self._suspended_lookahead = fed._clock = None
            if messages := fed.next_event(local):
                if fed.time < math.inf:
                    self._now = fed.time
                self._note_arrival(self._now)
                self._deliver(messages)
            elif isinstance(fed.time, float) and fed.time == float(local):
                return  # A fraction, say, can be a hair later than the float that stands for it.

    def _look_ahead(self, time: float, inclusive: bool) -> None:
        """Waits for the first message before `time`, and schedules it. The clock stays.

        It has no lookahead meanwhile, so that the model can still send for `time` itself.
        """
        fed = self.fed
        last = math.floor(time) if isinstance(fed.time, int) and time < math.inf else float(time)
        if not inclusive and last == time < math.inf:
            last = _beside(last, -1)
        while fed.time < last:
            if self._suspended_lookahead is None:
                self._suspended_lookahead, fed._clock = fed.query_lookahead(), lambda: self.now
                fed.modify_lookahead(0)
            if messages := fed.next_event(last):
                self._schedule_delivery(messages)
                return

    def _schedule_delivery(self, messages: list[Event]) -> None:
        time = self.fed.time if self.fed.time < math.inf else self.now
        delivery = self.event()
        delivery._ok, delivery._value = True, None
        delivery.callbacks.append(lambda _: self._deliver(messages))
        # `schedule` takes a delay, and adding that could round the time.
        heapq.heappush(self._queue, (time, _BEFORE_ALL, next(self._eid), delivery))
        self._note_arrival(time)

    def _note_arrival(self, time: float) -> None:
        self._arrival[0] = time
        self._arrival = [math.inf]

    def _expects_message(self) -> bool:
        return any(inbox.get_queue for inbox in self._inboxes.values())

    def _deliver(self, messages: list[Event]) -> None:
        for message in messages:
            if message.name not in self._inboxes:
                self._inboxes[message.name] = simpy.FilterStore(self)
            self._inboxes[message.name].put(message)

    def _check_names(self, name: str, members: Iterable[str]) -> None:
        """Raises for a misspelt parameter or attribute, which no message would ever match."""
        fed = self.fed
        find: Callable[[int, str], int]
        try:
            handle, find = fed.get_interaction_class_handle(name), fed.get_parameter_handle
        except NameNotFound:
            handle, find = fed.get_object_class_handle(name), fed.get_attribute_handle
        for member in members:
            find(handle, member)

    def _declare(
        self, name: str, interaction: Callable[[int], None], object_class: Callable[[int], None]
    ) -> str:
        """Declares a class of either kind, and returns the name that its messages have."""
        fed = self.fed
        try:
            handle = fed.get_interaction_class_handle(name)
        except NameNotFound as no_interaction:
            try:
                handle = fed.get_object_class_handle(name)
            except NameNotFound:
                raise no_interaction from None
            object_class(handle)
            return fed.get_object_class_name(handle)
        interaction(handle)
        return fed.get_interaction_class_name(handle)


_STEP = Environment.step


def _beside(time: float, side: int) -> float:
    """The federation's next time after `time` if `side` is 1, or before it if that is -1."""
    return time + side if isinstance(time, int) else math.nextafter(time, side * math.inf)


def _add_whole(time: float, delay: float) -> float:
    """Their sum, as an int if both are whole and a float could round it."""
    total = time + delay
    if isinstance(total, float) and 2**53 <= total < math.inf and time % 1 == 0 == delay % 1:
        return int(time) + int(delay)
    return total
