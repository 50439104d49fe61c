"""What a call can raise. The death of another process is never among the reasons."""


class Error(Exception):
    """The base of all Standfast's exceptions."""


class HlaError(Error):
    """The base of HLA's exceptions. The call had no effect, and the model may go on."""


class UsageError(Error):
    """A mistake with results, checkpoints, threads or processes. The call had no effect."""


class NotSaved(Error):
    """A federation save has failed. The federation goes on."""


class NotRestored(Error):
    """A federation restore has failed. The federation goes on as it was."""


class NotLaunched(Error):
    """The model was not started by `standfast run`."""


class Disconnected(Error):
    """The connection is over, and every later call fails the same way."""
