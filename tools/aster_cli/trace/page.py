"""A trace as one self-contained page. This makes the steps; page.js draws them."""

import base64
import hashlib
import json
import string
from collections.abc import Sequence
from dataclasses import asdict, dataclass

from aster_cli import paths
from aster_cli.trace import listing, sentences
from aster_cli.trace.events import (GRANULE, Call, Change, Event, Exit, Granule, Injection,
                                    Invalidation, Note, Refusal, Switch, Trace)
from aster_cli.trace.fold import Fold, fold

# The first change to each of these pairs of entries. t0 to t3 are those of the paper's figure 5.
LANDMARKS = {("Realm", "Realm"): "t₁ Delegate", ("Non-secure", "Realm"): "t₂ Share",
             ("no access", "Realm"): "Lock"}
# By the entry in GPT_n at boot.
FIXED_OWNERS = {"Root": "monitor: its code and both GPTs", "Secure": "secure world",
                "any world": "all: the console", "Realm": "RMM: its code and records",
                "Non-secure": "host"}


@dataclass
class Step:
    actor: str  # "host", "monitor", "rmm" or "realm"
    gpt: str  # the one in force
    sentence: str
    code: str
    tone: str = ""  # "refusal" or "note"
    label: str = ""  # in the outline, which has the host's calls and the notes
    change: tuple[int, int, int] | None = None  # first granule, count, and index of the new state


class Steps:
    """Every step of a run, and the ranges of them that fold into one."""

    def __init__(self) -> None:
        self.steps = [Step("monitor", "GPT_n", sentences.BOOT, "", label="Boot")]
        self.folds: list[dict[str, object]] = []
        self.landmarks = {"t₀ Boot": 0}
        self.states: dict[Granule, int] = {}
        self._gpt = "GPT_n"

    def state(self, granule: Granule) -> int:
        return self.states.setdefault(granule, len(self.states))

    def add_all(self, events: Sequence[Event], within: Call | None, folding: bool) -> None:
        shown = [event for event in events
                 if isinstance(event, Switch) or not listing.is_routine(event)]
        for event in fold(shown) if folding else list[Event | Fold](shown):
            if isinstance(event, Fold):
                self._add_fold(event, within)
            elif isinstance(event, Call):
                self._add_call(event, folding)
            elif not isinstance(event, Invalidation):
                self._add_event(event, within)

    def _step(self, actor: str, sentence: str, code: str, tone: str = "") -> Step:
        self.steps.append(Step(actor, self._gpt, sentence, code, tone))
        return self.steps[-1]

    def _add_fold(self, folded: Fold, within: Call | None) -> None:
        first = len(self.steps)
        what = f"the last {folded.period}, " if folded.period > 1 else ""
        self.add_all(folded.events, within, folding=False)
        self.folds.append({
            "first": first, "last": len(self.steps) - 1, "sentence": sentences.repeating(folded),
            "code": listing.pattern(folded), "tone": "fold",
            "label": "" if within else f"{what}{len(folded.events) // folded.period} more times"})

    def _add_call(self, call: Call, folding: bool) -> None:
        step = self._step(call.caller, sentences.asking(call), listing.invocation(call))
        if call.caller == "host":
            step.label = call.name + (" ✗" if call.refusal() else "")
        self.add_all(call.events, call, folding)
        if call.code is not None and call.caller != "rmm":  # the monitor's answer is its change
            self._step(call.caller, sentences.answering(call),
                       f"{call.name} = {listing.result(call)}")

    def _add_event(self, event: Event, within: Call | None) -> None:
        code, realm = listing.describe(event)[1], within.realm if within else None
        match event:
            case Switch():
                self._gpt = event.gpt()
                self._step("monitor", sentences.switching(event), f"world: {code}")
            case Change():
                self._add_change(event, code)
            case Refusal():
                by = "RMM" if within and within.caller != "rmm" and self._gpt == "GPT_rs" \
                    else "monitor"
                self.landmarks.setdefault("Refusal", len(self.steps))
                self._step(by.lower(), sentences.refusing(event, by),
                           f"refused: {event.condition}", "refusal")
            case Injection():
                self.landmarks.setdefault("Abort", len(self.steps))
                self._step("rmm", sentences.injecting(event, realm), code, "refusal")
            case Exit():
                step = self._step("realm", sentences.exiting(event, realm), code)
                if event.message == "RPC_HOST_LOG":
                    step.tone, step.label = "note", f"log: {listing.logged(event)}"
            case Note():
                if event.kind == "request":
                    self.landmarks.setdefault("Request", len(self.steps))
                step = self._step("host", sentences.noting(event), "", "note")
                step.label = code if event.kind == "console" else f"{event.kind}: {code}"

    def _add_change(self, event: Change, code: str) -> None:
        pair = event.after.n, event.after.rs
        if event.in_gpts and pair in LANDMARKS:
            self.landmarks.setdefault(LANDMARKS[pair], len(self.steps))
        elif event.in_gpts and event.before.state == "DELEGATED" and pair[0] == "Non-secure":
            self.landmarks.setdefault("t₃ Undelegate", len(self.steps))
        step = self._step("monitor" if event.in_gpts else "rmm", sentences.changing(event), code)
        step.change = event.base // GRANULE, event.size // GRANULE, self.state(event.after)


def contents(trace: Trace, title: str, everything: bool) -> dict[str, object]:
    steps = Steps()
    regions = [{"first": region.base // GRANULE, "count": region.size // GRANULE,
                "state": steps.state(region.granule), "owner": FIXED_OWNERS[region.granule.n]}
               for region in trace.regions]
    steps.add_all(trace.events, None, folding=True)
    return {"title": title, "everything": everything, "ram": trace.ram.start // GRANULE,
            "regions": regions, "folds": steps.folds, "landmarks": steps.landmarks,
            "states": [{"n": each.n, "rs": each.rs, "state": each.state, "owner": each.owner()}
                       for each in steps.states],
            "steps": [{key: value for key, value in asdict(step).items() if value}
                      for step in steps.steps]}


def digest(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def render(trace: Trace, title: str, everything: bool) -> bytes:
    """All words of the run are in one JSON value, in which no tag can begin. The page's policy
    lets it run its own script and no other, and fetch nothing."""
    folder = paths.root() / "tools/aster_cli/trace"
    html, style, script = ((folder / f"page.{kind}").read_text(encoding="utf-8")
                           for kind in ("html", "css", "js"))
    data = json.dumps(contents(trace, title, everything), separators=(",", ":"))
    return string.Template(html).substitute(
        style=style, script=script, style_digest=digest(style), script_digest=digest(script),
        data=data.replace("<", "\\u003c")).encode()
