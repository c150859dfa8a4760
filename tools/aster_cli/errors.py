"""The failures that a user is meant to see."""


class AsterError(Exception):
    """Printed as one line, without a traceback. Name the cause and, if there is one, the cure."""

    def __init__(self, message: str, status: int = 1) -> None:
        super().__init__(message)
        self.status = status


class UsageError(AsterError):
    """A wrong command line, or a wrong call of a service."""

    def __init__(self, message: str) -> None:
        super().__init__(message, status=2)
