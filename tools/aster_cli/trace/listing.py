"""A trace as text: a line for each event, indented under the call that led to it."""

import struct
from collections.abc import Iterator, Sequence

from aster_cli import crash, parcel
from aster_cli.trace import calls, names
from aster_cli.trace.events import (GRANULE, Call, Change, Event, Exit, Granule, Injection,
                                    Invalidation, Note, Refusal, Switch, Trace, walk)
from aster_cli.trace.fold import Fold, fold


def span(base: int, size: int) -> str:
    return f"{base:#x}" if size == GRANULE else f"{base:#x} ({size // GRANULE} granules)"


def arrow(before: str, after: str) -> str:
    return f"stays {after}" if before == after else f"{before} -> {after}"


def entries(before: Granule, after: Granule) -> str:
    return f"GPT_n {arrow(before.n, after.n)}, GPT_rs {arrow(before.rs, after.rs)}"


def invocation(call: Call) -> str:
    return f"{call.name}({', '.join(calls.fields(call.arguments))})"


def result(call: Call) -> str:
    if call.code is None:
        return "no return"
    return ", ".join([calls.status(call.name, call.code), *calls.fields(call.results)])


def logged(event: Exit) -> str:
    size, *words = event.gprs
    data = struct.pack(f"<{len(words)}Q", *words)[:size]
    return parcel.printable(data.decode(errors="replace").removesuffix("\n"))


def verdict(event: Exit) -> str:
    return names.member("aster_verdict", event.gprs[0])


def exit_details(event: Exit) -> str:
    if event.message == "RPC_HOST_LOG":
        return f'{event.message}, "{logged(event)}"'
    if event.message == "RPC_HOST_READY":
        return f"{event.message}, reply_size={event.gprs[3]}"
    if event.message == "ASTER_HOST_CALL_VERDICT":
        return f"{event.message}, {verdict(event)}"
    return f"esr={event.esr:#x}, ipa={event.ipa:#x}" if event.esr else event.message


def fault(event: Injection) -> crash.Fault:
    return crash.Fault(event.esr, event.far, event.pc)


def describe(event: Event) -> tuple[str, str]:
    """A word for the kind of event, and the rest of its line."""
    match event:
        case Call():
            return event.caller, f"{invocation(event)} = {result(event)}"
        case Change(True, base, size, before, after):
            return "gpt", f"{span(base, size)}: {entries(before, after)}"
        case Change(_, base, size, before, after):
            return "granule", (f"{span(base, size)}: {arrow(before.state, after.state)}, "
                               f"owner {after.owner()}")
        case Refusal(condition):
            meaning = calls.CONDITIONS.get(condition)
            return "refused", f"{condition}: {meaning}" if meaning else condition
        case Injection():
            return "inject", f"{event.kind}: {fault(event)}"
        case Exit():
            return "exit", f"{event.reason}, {exit_details(event)}".removesuffix(", ")
        case Switch(world):
            return "world", f"{world}, under {event.gpt()}"
        case Invalidation(scope):
            return "tlbi", scope
        case Note(kind, text):
            return kind, text


def pattern(folded: Fold) -> str:
    first = folded.events[:folded.period]
    what = (each.name if isinstance(each, Call) else describe(each)[0] for each in first)
    return f"{len(folded.events) // folded.period} more times: {', '.join(what)}"


def net_changes(folded: Fold) -> list[str]:
    """What a fold does to the GPTs in all: a line for each kind of change."""
    ends: dict[int, tuple[Granule, Granule]] = {}
    for event in walk(folded.events):
        if isinstance(event, Change) and event.in_gpts:
            for pa in range(event.base, event.base + event.size, GRANULE):
                ends[pa] = (ends[pa][0] if pa in ends else event.before, event.after)
    kinds: dict[str, list[int]] = {}
    for pa, (before, after) in ends.items():
        kinds.setdefault(entries(before, after), []).append(pa)
    return [f"{len(all)} granules from {min(all):#x} to {max(all):#x}: {kind}"
            for kind, all in kinds.items()]


def is_routine(event: Event) -> bool:
    """Is it a part of every call's journey?"""
    return isinstance(event, Switch | Invalidation) or (
        isinstance(event, Call) and event.name == "RMM_RMI_REQ_COMPLETE")


def line(depth: int, kind: str, text: str) -> str:
    return f"{'  ' * depth}{kind:<7} {text}"


def event_lines(events: Sequence[Event], everything: bool, depth: int) -> Iterator[str]:
    for event in events if everything else fold([each for each in events if not is_routine(each)]):
        if isinstance(event, Fold):
            yield line(depth, "...", pattern(event))
            yield from (line(depth + 1, "gpt", change) for change in net_changes(event))
            continue
        yield line(depth, *describe(event))
        if isinstance(event, Call):
            yield from event_lines(event.events, everything, depth + 1)


def lines(trace: Trace, everything: bool) -> Iterator[str]:
    for region in trace.regions:
        if everything or region.base + region.size > trace.ram.start:
            base = region.base if everything else max(region.base, trace.ram.start)
            yield line(0, "boot", f"{span(base, region.base + region.size - base)}: "
                                  f"GPT_n {region.granule.n}, GPT_rs {region.granule.rs}")
    yield from event_lines(trace.events, everything, 0)
