"""The model `stepper` of bench/helics/driver.c, with HELICS's Python binding and its arguments."""

import json
import sys
import time
from pathlib import Path

import helics

WARM_UP = 20

_, core, options, *pairs = sys.argv[1:]
params = dict(pair.split("=") for pair in pairs)
name = f"f{params['index']}"

info = helics.helicsCreateFederateInfo()
helics.helicsFederateInfoSetCoreTypeFromString(info, core)
helics.helicsFederateInfoSetCoreInitString(info, options)
helics.helicsFederateInfoSetTimeProperty(info, helics.HELICS_PROPERTY_TIME_PERIOD, 1.0)
fed = helics.helicsCreateCombinationFederate(name, info)
helics.helicsFederateRegisterGlobalEndpoint(fed, name, "")
helics.helicsFederateEnterExecutingMode(fed)
for step in range(1, WARM_UP + 1):
    helics.helicsFederateRequestTime(fed, step)
limit, begun = float(params["seconds"]), time.monotonic()
while (seconds := time.monotonic() - begun) < limit:
    step += 1
    granted = helics.helicsFederateRequestTime(fed, step)
    assert granted == step

# The report's appearance is the signal, so it has to appear whole.
Path(name).write_text(json.dumps({"count": step - WARM_UP, "seconds": seconds}))
Path(name).rename(f"{name}.json")
helics.helicsFederateDisconnect(fed)
