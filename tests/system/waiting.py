"""Waiting for an event itself. The time limit is only for a hang."""

import time
from pathlib import Path

TIME_LIMIT = 300


def until(condition) -> None:
    deadline = time.monotonic() + TIME_LIMIT
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def until_blocked(pid: int) -> None:
    """For use before a signal: Python overlooks one that comes just before it blocks."""
    until(lambda: Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "S")
