"""One stage of the beer game as a federate: `standfast run federation.toml`."""

from collections.abc import Generator
from typing import Any

import simpy
import standfast
from game import stage
from standfast.simpy import Environment


class FederationPost:
    def __init__(self, env: Environment) -> None:
        self.env = env

    def send(self, kind: str, cases: int, delay: int) -> None:
        self.env.send(kind, {"Cases": cases}, delay)

    def receive(self, kind: str, sender: str) -> Generator[simpy.Event, Any, int]:
        # Every stage hears all the others, and drops what is not from its neighbour.
        while (message := (yield self.env.receive(kind))).sender != sender:
            pass
        return message.values["Cases"]


with standfast.join() as fed:
    kinds = ["Order", "Shipment"]
    # Messages that nobody asks for would pile up.
    heard = {"retailer": ["Shipment"], "factory": ["Order"]}.get(fed.name, kinds)
    lookahead = min(fed.params["order_delay"], fed.params["shipping_delay"])
    env = Environment(fed, lookahead=lookahead, publish=kinds, subscribe=heard)
    env.run(env.process(stage(env, fed.name, fed.params, FederationPost(env), fed.record)))
