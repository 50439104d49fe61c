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

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import simpy
from simpy.resources.store import FilterStoreGet

from . import Event, Federate, NameNotFound, UsageError

__all__ = ["Environment"]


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
        self.fed = fed
        self._lookahead = lookahead
        self._inboxes: dict[str, simpy.FilterStore] = {}
        for name in publish:
            self._declare(name, fed.publish_interaction, fed.publish_object)
        for name in subscribe:
            qualified = self._declare(name, fed.subscribe_interaction, fed.subscribe_object)
            self._inboxes[name] = self._inboxes.setdefault(qualified, simpy.FilterStore(self))
        fed.enable_time(lookahead)
        fed.synchronize(ready)
        if initial_time > fed.time:
            self._deliver(fed.advance_to(initial_time))

    def send(
        self, name: str, values: Mapping[str, Any] | None = None, delay: float | None = None
    ) -> None:
        """Sends an interaction that arrives after `delay`, which by default is the lookahead."""
        delay = self._lookahead if delay is None else delay
        self.fed.send_interaction(name, values, self.now + delay)

    def receive(self, name: str, sender: str | None = None, **values: object) -> FilterStoreGet:
        """An event to yield on, whose value is the next message of a class: a `standfast.Event`.

        With `sender` or `values`, only a message from that federate, or with those values, will
        do. Messages wait until they are asked for, and each goes to one process. As with a
        `simpy.Store`, use the request in a `with` block if the process may stop waiting for it.
        """
        if name not in self._inboxes:
            raise UsageError(f"no {name} can arrive; add it to the environment's `subscribe`")

        def wanted(message: Event) -> bool:
            matches = (message.values.get(key) == value for key, value in values.items())
            return sender in (None, message.sender) and all(matches)

        return self._inboxes[name].get(wanted)

    def step(self) -> None:
        """Processes the next event, after waiting for any message that comes before or with it."""
        fed = self.fed
        while self.peek() > fed.time and (self._queue or self._expects_message()):
            messages = fed.next_event(self.peek())
            if messages and fed.time < math.inf:
                self._now = fed.time
            self._deliver(messages)
        super().step()

    def _expects_message(self) -> bool:
        return any(inbox.get_queue for inbox in self._inboxes.values())

    def _deliver(self, messages: list[Event]) -> None:
        for message in messages:
            if message.name not in self._inboxes:
                self._inboxes[message.name] = simpy.FilterStore(self)
            self._inboxes[message.name].put(message)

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
