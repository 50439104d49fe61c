"""The beer game's rules, in plain SimPy. `plain.py` and `federate.py` both run them.

    customers -> retailer -> wholesaler -> distributor -> factory     orders
    customers <- retailer <- wholesaler <- distributor <- factory     beer

Each stage sees only its own customer's orders, so a small step in demand grows on its way up.
"""

import random
from collections.abc import Callable, Generator, Mapping
from typing import Any, Protocol

import simpy

STAGES = ["retailer", "wholesaler", "distributor", "factory"]
USUAL_DEMAND = 4
TARGET_STOCK = 12
# The weight of the latest order in the forecast, and the share of a shortfall made up each week.
SMOOTHING = 0.3
CORRECTION = 0.3

Process = Generator[simpy.Event, Any, None]


class Post(Protocol):
    """How a stage reaches its neighbours. A kind is "Order" or "Shipment"."""

    def send(self, kind: str, cases: int, delay: int) -> None: ...

    def receive(self, kind: str, sender: str) -> Generator[simpy.Event, Any, int]: ...


def stage(
    env: simpy.Environment,
    name: str,
    params: Mapping[str, int],
    post: Post,
    record: Callable[[dict[str, int]], None],
) -> Process:
    """Each week: takes in beer, fills what orders it can, and orders from its supplier."""
    customer, _, supplier = [None, *STAGES, None][STAGES.index(name) :][:3]
    order_delay, shipping_delay = params["order_delay"], params["shipping_delay"]
    lead_time = shipping_delay + (order_delay if supplier else 0)
    shoppers = random.Random(params["seed"])
    # The game starts in balance: the first weeks' orders and beer are already on their way.
    stock, backlog, forecast = TARGET_STOCK, 0, float(USUAL_DEMAND)
    on_order = USUAL_DEMAND * lead_time
    brewing = [USUAL_DEMAND] * shipping_delay

    for week in range(params["weeks"]):
        arrived = demand = USUAL_DEMAND
        if supplier is None:
            arrived = brewing.pop(0)
        elif week >= shipping_delay:
            arrived = yield from post.receive("Shipment", supplier)
        if customer is None:
            demand += 0 if week < 4 else shoppers.randint(3, 5)
        elif week >= order_delay:
            demand = yield from post.receive("Order", customer)

        shipped = min(stock + arrived, backlog + demand)
        stock += arrived - shipped
        backlog += demand - shipped
        on_order -= arrived
        forecast += SMOOTHING * (demand - forecast)
        shortfall = TARGET_STOCK + forecast * (lead_time - 1) - (stock - backlog + on_order)
        order = max(0, round(forecast + CORRECTION * shortfall))
        on_order += order

        if customer:
            post.send("Shipment", shipped, shipping_delay)
        if supplier:
            post.send("Order", order, order_delay)
        else:
            brewing.append(order)
        record({"demand": demand, "order": order, "stock": stock, "backlog": backlog})
        yield env.timeout(1)
