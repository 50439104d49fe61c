"""The beer game as one SimPy program, without Standfast: `python3 plain.py [FOLDER]`.

It prints how the orders swing at each stage. With a folder, it writes each stage's results there.
"""

import statistics
import sys
from collections import defaultdict
from collections.abc import Generator
from pathlib import Path
from typing import Any

import simpy
from game import STAGES, stage

# As in federation.toml.
PARAMS = {"seed": 1, "weeks": 104, "order_delay": 1, "shipping_delay": 2}

env = simpy.Environment()
boxes: dict[tuple[str, str], simpy.Store] = defaultdict(lambda: simpy.Store(env))


class Desk:
    """A stage's post and its books."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.rows: list[dict[str, float]] = []

    def send(self, kind: str, cases: int, delay: int) -> None:
        env.timeout(delay).callbacks.append(lambda _: boxes[kind, self.name].put(cases))

    def receive(self, kind: str, sender: str) -> Generator[simpy.Event, Any, int]:
        return (yield boxes[kind, sender].get())

    def record(self, row: dict[str, int]) -> None:
        self.rows.append({"time": env.now, **row})


desks = [Desk(name) for name in STAGES]
for desk in desks:
    env.process(stage(env, desk.name, PARAMS, desk, desk.record))
env.run()

print("stage        largest order  variance")
for desk in desks:
    orders = [row["order"] for row in desk.rows]
    print(f"{desk.name:12} {max(orders):13} {statistics.pvariance(orders):9.1f}")
    for folder in map(Path, sys.argv[1:]):
        folder.mkdir(parents=True, exist_ok=True)
        lines = [desk.rows[0].keys(), *(row.values() for row in desk.rows)]
        text = "".join(",".join(map(str, line)) + "\n" for line in lines)
        (folder / f"{desk.name}.csv").write_text(text)
