"""The two errors that end a command with a message and no traceback."""


class InputError(Exception):
    """A wrong call, configuration or file (status 2). The message says what, where and the remedy."""


class OperationError(Exception):
    """The call was right but the machine, a device or a server let it down (status 1)."""
