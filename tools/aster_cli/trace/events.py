"""What happened in a run: a list of the host's calls, each holding what it led to."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

GRANULE = 4096
GPI_WORDS = {"GPI_NONE": "no access", "GPI_NON_SECURE": "Non-secure", "GPI_REALM": "Realm",
             "GPI_SECURE": "Secure", "GPI_ROOT": "Root", "GPI_ANY": "any world"}


@dataclass(eq=False)
class Realm:
    number: int  # in order of creation
    kind: str = "realm"

    def __str__(self) -> str:
        return f"{self.kind} {self.number}"


@dataclass(frozen=True)
class Granule:
    n: str  # its entry in GPT_n, as one of GPI_WORDS
    rs: str
    state: str = "UNDELEGATED"  # the RMM's record of it
    realm: Realm | None = None

    def owner(self) -> str:
        return {"UNDELEGATED": "host", "DELEGATED": "RMM", "SHARED": "host and realms",
                "WINDOW": f"host and {self.realm}"}.get(self.state, str(self.realm))


@dataclass(frozen=True)
class Region:
    """Neighbouring granules with the same pair of entries at boot."""

    base: int
    size: int
    granule: Granule


@dataclass
class Change:
    """Of neighbouring granules: by the monitor in the GPTs, or else by the RMM in its records."""

    in_gpts: bool
    base: int
    size: int
    before: Granule
    after: Granule


@dataclass(frozen=True)
class Switch:
    world: str  # "normal", "realm" or "secure"

    def gpt(self) -> str:
        return "GPT_n" if self.world == "normal" else "GPT_rs"


@dataclass(frozen=True)
class Invalidation:
    scope: str


@dataclass(frozen=True)
class Refusal:
    condition: str


@dataclass(frozen=True)
class Injection:
    kind: str  # "abort" or "undefined"
    esr: int
    pc: int
    far: int


@dataclass(frozen=True)
class Exit:
    reason: str
    esr: int
    ipa: int
    message: str  # the name of a host call's imm, or ""
    gprs: tuple[int, ...]


@dataclass(frozen=True)
class Note:
    """Words from outside the firmware. They may be a service's, and hold no control character."""

    kind: str  # "console", "request", "reply", "verify" or "error"
    text: str


@dataclass
class Call:
    caller: str  # "host", "rmm" or "realm"
    name: str
    arguments: dict[str, int]
    realm: Realm | None
    events: list["Event"] = field(default_factory=list)
    code: int | None = None  # X0, if it returned
    results: dict[str, int] = field(default_factory=dict)

    def refusal(self) -> Refusal | None:
        return next((event for event in self.events if isinstance(event, Refusal)), None)


Event = Call | Change | Switch | Invalidation | Refusal | Injection | Exit | Note


@dataclass
class Trace:
    ram: range = range(0)
    regions: list[Region] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)


def walk(events: Iterable[Event]) -> Iterator[Event]:
    """These events and all within them, in order."""
    for event in events:
        yield event
        if isinstance(event, Call):
            yield from walk(event.events)
