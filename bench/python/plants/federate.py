"""One plant as a federate. With the parameter `ships`, it trades jobs with another."""

import standfast
from plant import LEAD_TIME, Plant, Process
from standfast.simpy import Environment


def unload(env: Environment, plant: Plant) -> Process:
    while True:
        job = yield env.receive("Job")
        plant.receive(job.values["Born"])


with standfast.join() as fed:
    classes = ["Job"] if fed.params["ships"] else []
    env = Environment(fed, lookahead=LEAD_TIME, publish=classes, subscribe=classes)
    plant = Plant(env, fed.name, fed.params["pace"], fed.record)
    if fed.params["ships"]:
        plant.ship = lambda born: env.send("Job", {"Born": born})
        env.process(unload(env, plant))
    env.run(until=fed.end_time)
    plant.report()
