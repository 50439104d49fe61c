"""One plant or two in one SimPy program. Usage: plain.py FOLDER END PACE NAME [NAME]."""

import csv
import sys
from functools import partial
from pathlib import Path

import simpy
from plant import LEAD_TIME, Plant, Process

folder, end, pace, *names = sys.argv[1:]
env = simpy.Environment()
rows: dict[str, list[dict[str, float]]] = {name: [] for name in names}


def record(name: str, row: dict[str, float]) -> None:
    rows[name].append({"time": env.now, **row})


def carry(to: Plant, born: float) -> Process:
    yield env.timeout(LEAD_TIME)
    to.receive(born)


def ship(to: Plant, born: float) -> None:
    env.process(carry(to, born))


plants = [Plant(env, name, int(pace), partial(record, name)) for name in names]
if len(plants) == 2:
    plants[0].ship, plants[1].ship = partial(ship, plants[1]), partial(ship, plants[0])
env.run(until=float(end))

Path(folder).mkdir(parents=True)
for plant in plants:
    plant.report()
    with Path(folder, f"{plant.name}.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[plant.name][0]))
        writer.writeheader()
        writer.writerows(rows[plant.name])
