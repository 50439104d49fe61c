"""The model `stepper` of bench/src/models/steps.rs, in Python."""

import json
import time
from pathlib import Path

import standfast

WARM_UP = 20

with standfast.join() as fed:
    fed.enable_time(1.0)
    fed.synchronize("ready")
    for step in range(1, WARM_UP + 1):
        fed.advance_to(step)
    limit, begun = fed.params["seconds"], time.monotonic()
    while (seconds := time.monotonic() - begun) < limit:
        step += 1
        fed.advance_to(step)
        assert fed.time == step

Path(f"{fed.name}.json").write_text(json.dumps({"count": step - WARM_UP, "seconds": seconds}))
