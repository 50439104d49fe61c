"""A queue with three servers, in SimPy. The plain program and the federates both run this."""

import random
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

import simpy

Process = Generator[simpy.Event, Any, None]

SERVERS = 3
LOAD = 0.8
LEAD_TIME = 200
SHIP_EVERY = 50
REPORT_EVERY = 1000


@dataclass
class Plant:
    """Jobs arrive once in a unit of time, on average, and each makes six SimPy events.

    `ship` is given the birth time of every fiftieth finished job. A `pace` above 1 makes that many
    times the jobs, for the same rows and shipments.
    """

    env: simpy.Environment
    name: str
    pace: int
    record: Callable[[dict[str, float]], None]
    ship: Callable[[float], None] | None = None

    def __post_init__(self) -> None:
        self.rng = random.Random(self.name)
        self.servers = simpy.Resource(self.env, SERVERS)
        self.finished = self.received = 0
        self.total_age = 0.0
        self.env.process(self.arrivals())
        self.env.process(self.reports())

    def arrivals(self) -> Process:
        while True:
            yield self.env.timeout(self.rng.expovariate(self.pace))
            self.env.process(self.job(self.env.now))

    def job(self, born: float) -> Process:
        with self.servers.request() as turn:
            yield turn
            yield self.env.timeout(self.rng.expovariate(self.pace / (SERVERS * LOAD)))
        self.finished += 1
        self.total_age += self.env.now - born
        if self.ship and self.finished % (SHIP_EVERY * self.pace) == 0:
            self.ship(born)

    def receive(self, born: float) -> None:
        self.received += 1
        self.env.process(self.job(born))

    def reports(self) -> Process:
        while True:
            yield self.env.timeout(REPORT_EVERY)
            self.report()

    def report(self) -> None:
        self.record(
            {"finished": self.finished, "received": self.received, "total_age": self.total_age}
        )
