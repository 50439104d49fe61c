"""Telling the user of something that is allowed, but is probably a mistake."""

import contextlib
import os
import threading

_given: set[str] = set()


def warn_once(topic: str, text: str) -> None:
    """Writes a line that the launcher picks out of the model's standard error, and shows."""
    if topic not in _given:
        _given.add(topic)
        # Past `sys.stderr` and the `warnings` module, which models often silence.
        with contextlib.suppress(OSError):
            os.write(2, f"standfast: warning: {text}\n".encode(errors="replace"))


def watch_threads() -> None:
    """Warns of a thread that fails. The model goes on, and the traceback is only in its log."""
    previous = threading.excepthook

    def hook(failure: threading.ExceptHookArgs) -> None:
        if not issubclass(failure.exc_type, SystemExit):
            cause = failure.exc_type.__name__
            warn_once("thread", f"a thread has ended with {cause}; the model's log says where")
        previous(failure)

    threading.excepthook = hook
