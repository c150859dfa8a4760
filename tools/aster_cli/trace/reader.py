"""Turns one CPU's console output into a Trace. docs/tracing.md lists the trace points."""

import re
from dataclasses import replace

from aster_cli import parcel
from aster_cli.errors import AsterError
from aster_cli.trace import calls, names
from aster_cli.trace.events import (GPI_WORDS, GRANULE, Call, Change, Event, Exit, Granule,
                                    Injection, Invalidation, Note, Realm, Refusal, Region, Switch,
                                    Trace)

MARK = "\x1e"
POINT = re.compile(r"(\w+) (\w+)((?: [0-9a-f]{1,16})*)")
REALMS_OWN = {"WINDOW", "EXCLUSIVE", "RD", "REC", "REC_AUX", "RTT", "DATA"}


def gpi(value: int) -> str:
    return GPI_WORDS[names.enumeration("gpi")[value]]


def message_name(imm: int) -> str:
    if imm == names.constant("ASTER_HOST_CALL_VERDICT"):
        return "ASTER_HOST_CALL_VERDICT"
    return names.member("rpc_host_call", imm)


class Reader:
    """Follows the calls in progress and the state of each granule."""

    def __init__(self) -> None:
        self.trace = Trace()
        self._open: list[Call] = []
        self._granules: dict[int, Granule] = {}
        self._realms = 0
        self._gprs: tuple[int, ...] = ()

    def add(self, event: Event) -> None:
        self._current().append(event)

    def take(self, point: str) -> None:
        """Raises ValueError or LookupError for what the firmware would not print."""
        if (parts := POINT.fullmatch(point)) is None:
            raise ValueError
        match parts[1], parts[2], [int(word, 16) for word in parts[3].split()]:
            case "boot", "ram", [base, size]:
                self.trace.ram = range(base, base + size)
            case "boot", "gpt", [base, size, n, rs]:
                self.trace.regions.append(Region(base, size, Granule(gpi(n), gpi(rs))))
            case "call", caller, [fid, *arguments]:
                self._call(caller, fid, arguments)
            case "return", caller, [code, *results]:
                self._return(caller, code, results)
            case "gpt", "set", [base, size, n, rs]:
                for pa in range(base, base + size, GRANULE):
                    self._change(True, pa, replace(self._granule(pa), n=gpi(n), rs=gpi(rs)))
            case "granule", "set", [pa, state, _]:
                self._record(pa, names.enumeration("granule_state")[state])
            case "world", "switch", [world]:
                self.add(Switch(names.enumeration("world")[world].removeprefix("WORLD_").lower()))
            case "tlbi", scope, _:
                self.add(Invalidation(scope))
            case "refuse", condition, _:
                self.add(Refusal(condition))
            case "inject", kind, [esr, pc, far]:
                self.add(Injection(kind, esr, pc, far))
            case "exit", "gprs", gprs:
                self._gprs = tuple(gprs)
            case "exit", "rec", [reason, esr, hpfar, far, imm]:
                self._exit(names.member("rmi_exit_reason", reason), esr, hpfar << 8 | far, imm)
            case _:
                raise ValueError

    def _current(self) -> list[Event]:
        return self._open[-1].events if self._open else self.trace.events

    def _granule(self, pa: int) -> Granule:
        if pa in self._granules:
            return self._granules[pa]
        return [region.granule for region in self.trace.regions
                if region.base <= pa < region.base + region.size][0]

    def _call(self, caller: str, fid: int, values: list[int]) -> None:
        name = names.functions().get(fid, hex(fid))
        arguments = dict(zip(calls.signature(name).arguments.split(), values))
        if self._open:
            realm = self._open[0].realm
        else:
            named = self._granules.get(arguments.get("rd", arguments.get("rec", -1)))
            realm = named.realm if named else None
        call = Call(caller, name, arguments, realm)
        self.add(call)
        if name != "RMM_RMI_REQ_COMPLETE":  # which does not return
            self._open.append(call)

    def _return(self, caller: str, code: int, values: list[int]) -> None:
        call = self._open.pop()
        if call.caller != caller:
            raise ValueError
        call.code = code
        if call.refusal() is None and code not in (calls.LATER, calls.NOT_SUPPORTED):
            call.results = dict(zip(calls.signature(call.name).results.split(), values))
        if call.name == "RMI_SANDBOX_CREATE" and code == 0 and call.realm is not None:
            call.realm.kind = "sandbox"

    def _record(self, pa: int, state: str) -> None:
        """A granule belongs to the realm that the host's call names, or creates."""
        call, state = self._open[0], state.removeprefix("GRANULE_")
        if call.name == "RMI_REALM_CREATE" and call.realm is None:
            self._realms += 1
            call.realm = Realm(self._realms)
        realm = call.realm if state in REALMS_OWN else None
        self._change(False, pa, replace(self._granule(pa), state=state, realm=realm))

    def _change(self, in_gpts: bool, pa: int, after: Granule) -> None:
        before, self._granules[pa] = self._granule(pa), after
        last = next(reversed(self._current()), None)
        if isinstance(last, Change) and (last.in_gpts, last.base + last.size, last.before,
                                         last.after) == (in_gpts, pa, before, after):
            last.size += GRANULE
        else:
            self.add(Change(in_gpts, pa, GRANULE, before, after))

    def _exit(self, reason: str, esr: int, ipa: int, imm: int) -> None:
        if reason == "RMI_EXIT_HOST_CALL":
            self.add(Exit(reason, esr, ipa, message_name(imm), self._gprs))
        else:
            self.add(Exit(reason, esr, ipa, "", ()))


def read(console: str) -> Trace:
    """A point may stand in the middle of one of the host's lines. The last may be cut short."""
    reader, words = Reader(), ""
    for line in console.split("\n")[:-1]:
        before, mark, point = line.partition(MARK)
        words += before
        if not mark:
            if words.strip():
                reader.add(Note("console", parcel.printable(words.strip())))
            words = ""
            continue
        try:
            reader.take(point)
        except (ValueError, LookupError):
            raise AsterError(f"cannot understand the trace point {point[:100]!r}; "
                             "is the firmware of another version?") from None
    if not reader.trace.regions:
        raise AsterError(f"the firmware printed no trace; its last words: {console[-200:]!r}")
    return reader.trace
