"""Telling the user of something that is allowed, but is probably a mistake."""

import contextlib
import os

_given: set[str] = set()


def warn_once(topic: str, text: str) -> None:
    """Writes a line that the launcher picks out of the model's standard error, and shows."""
    if topic not in _given:
        _given.add(topic)
        # Past `sys.stderr` and the `warnings` module, which models often silence.
        with contextlib.suppress(OSError):
            os.write(2, f"standfast: warning: {text}\n".encode(errors="replace"))
