"""Finds repetition, so that hundreds of delegations read as one and a count."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from aster_cli.trace.events import Call, Change, Event, Exit, Invalidation

LONGEST_PATTERN = 8
FEWEST_REPEATS = 2  # after the first time, which is always shown


@dataclass(frozen=True)
class Fold:
    """`events` repeat the `period` events before them, with other addresses."""

    events: Sequence[Event]
    period: int


def shape(event: Event) -> Hashable:
    """All but addresses. A new result, refusal, abort or message therefore ends a fold."""
    if isinstance(event, Call):
        return (event.name, event.code, event.realm, event.arguments.get("lock"),
                tuple(shape(each) for each in event.events if not isinstance(each, Invalidation)))
    if isinstance(event, Change):
        return event.in_gpts, event.before, event.after
    if isinstance(event, Exit):
        return event.reason, event.esr, event.message, event.gprs
    return event


def repeats(shapes: Sequence[int], start: int, period: int) -> int:
    """How often the pattern at `start` follows itself."""
    end = start + period
    while end < len(shapes) and shapes[end] == shapes[end - period]:
        end += 1
    return (end - start) // period - 1


def fold(events: Sequence[Event]) -> list[Event | Fold]:
    numbers: dict[Hashable, int] = {}
    shapes = [numbers.setdefault(shape(event), len(numbers)) for event in events]
    folded: list[Event | Fold] = []
    start = 0
    while start < len(events):
        patterns = [(period, count) for period in range(1, LONGEST_PATTERN + 1)
                    if (count := repeats(shapes, start, period)) >= FEWEST_REPEATS]
        period, count = max(patterns, key=lambda each: each[0] * each[1], default=(1, 0))
        end = start + period * (1 + count)
        folded += events[start:start + period]
        if count:
            folded.append(Fold(events[start + period:end], period))
        start = end
    return folded
