"""A plain sentence for each event, for a reader who is new to CCA."""

from aster_cli.trace import calls, listing
from aster_cli.trace.events import (GRANULE, Call, Change, Exit, Injection, Note, Realm, Refusal,
                                    Switch)
from aster_cli.trace.fold import Fold

BOOT = ("At boot the monitor builds two tables. They differ in the host's memory: GPT_n gives it "
        "to the normal world, and GPT_rs lets nobody reach it.")

# By the entries in GPT_n and GPT_rs afterwards.
GPT_CHANGES = {
    ("Realm", "Realm"): "marks {} Realm in both tables. The host can no longer reach it",
    ("Non-secure", "Realm"): "leaves {} Non-secure in GPT_n and makes it Realm in GPT_rs. Both "
                             "sides can reach it, and the secure world cannot",
    ("no access", "Realm"): "closes {} in GPT_n. The host cannot read or change it while the "
                            "sandbox works on it",
    ("no access", "no access"): "closes {} in both tables for a moment, while it empties the "
                                "caches",
    ("Non-secure", "no access"): "makes {} the host's alone again: Non-secure in GPT_n, and "
                                 "closed in GPT_rs",
}
UNLOCK = "opens {} again in GPT_n, so that the host can reach it"

RECORDS = {
    "UNDELEGATED": "the host's own",
    "SHARED": "the host's, shared with realms",
    "WINDOW": "part of the window that the host shares with {}",
    "EXCLUSIVE": "locked by {}",
    "DELEGATED": "delegated, and not in use",
    "RD": "the descriptor of {}",
    "REC": "a virtual CPU of {}",
    "REC_AUX": "further room for a virtual CPU of {}",
    "RTT": "a page table of {}",
    "DATA": "private memory of {}",
}

EXITS = {
    "RMI_EXIT_IRQ": "{} runs until an interrupt arrives, which is the host's to handle.",
    "RMI_EXIT_PSCI": "{} stops, as its power request is for the host to carry out.",
    "RMI_EXIT_RIPAS_CHANGE": "{} stops until the host has changed its memory.",
    "RPC_HOST_READY": "{} tells the host that it is ready for a request.",
    "RPC_HOST_YIELD": "{} lets the host run while it waits.",
    "RPC_HOST_CRASH": "{} tells the host that it has crashed.",
}
NOTES = {
    "console": "The host prints “{}”",
    "request": "The host puts the request {} in the window.",
    "reply": "The host reads the reply from the window: “{}”",
    "verify": "Outside the machine, a verifier checks the token: “{}”",
    "error": "The run ends with an error: “{}”",
}

CLASS_WAIT, CLASSES_ABORT = 0x01, (0x20, 0x24)
ESR_EMULATABLE = 1 << 24


def subject(realm: Realm | None) -> str:
    return str(realm or "the realm").capitalize()


def callee(call: Call) -> str:
    return "the RMM" if call.caller == "realm" or call.name.startswith("RMI_") else "the monitor"


def asking(call: Call) -> str:
    caller = {"host": "The host", "rmm": "The RMM"}.get(call.caller) or subject(call.realm)
    purpose = calls.signature(call.name).purpose.format(
        realm=call.realm or "a realm", locking="lock" if call.arguments.get("lock") else "unlock",
        **{field: calls.show(field, value) for field, value in call.arguments.items()})
    return f"{caller} asks {callee(call)} to {purpose}."


def answering(call: Call) -> str:
    caller = "The host" if call.caller == "host" else subject(call.realm)
    if call.code == calls.LATER:
        return "The RMM cannot finish this call until the host has done its part."
    if call.name == "RMI_DEBUG_PROBE":
        return "The CPU refused the RMM's access." if call.code else "The RMM's access worked."
    if call.name == "RSI_HOST_CALL" and call.code == 0:
        return "The RMM copies the message out for the host."
    if call.code and calls.status(call.name, call.code).startswith("RMI_ERROR_RTT"):
        return ("The host learns at which level of the page tables its call stopped. This is "
                "routine: it tells the host what to build, or take down, first.")
    if call.refusal() or call.code == calls.NOT_SUPPORTED:
        return f"{caller} learns that its call failed."
    return f"{caller} has its answer, and goes on."


def switching(event: Switch) -> str:
    if event.world == "normal":
        return "The call is over. The monitor switches the CPU back to the normal world and GPT_n."
    return (f"The call reaches the monitor first, which switches the CPU to the {event.world} "
            "world and to GPT_rs.")


def changing(event: Change) -> str:
    what = (f"granule {event.base:#x}" if event.size == GRANULE else
            f"a run of {event.size // GRANULE} granules at {event.base:#x}")
    before, after = event.before, event.after
    if not event.in_gpts:
        return f"The RMM records {what} as {RECORDS[after.state].format(after.realm)}."
    if before.rs == after.rs == "Realm" and after.n == "Non-secure":
        return f"The monitor {UNLOCK.format(what)}."
    return f"The monitor {GPT_CHANGES.get((after.n, after.rs), 'changes {}').format(what)}."


def refusing(event: Refusal, by: str) -> str:
    meaning = calls.CONDITIONS.get(event.condition, f"the check named {event.condition} fails")
    return f"The {by} refuses: {meaning}."


def injecting(event: Injection, realm: Realm | None) -> str:
    return (f"{subject(realm)} tries {listing.fault(event).what()}. The RMM makes it take an "
            "exception.")


def exiting(event: Exit, realm: Realm | None) -> str:
    who, exception_class = subject(realm), event.esr >> 26 & 0x3F
    if event.message == "RPC_HOST_LOG":
        return f"{who} logs “{listing.logged(event)}”"
    if event.message == "ASTER_HOST_CALL_VERDICT":
        return "The trusted loader has checked the service, and " + (
            "refuses to start it." if event.gprs[0] else "accepts it.")
    if event.message == "RPC_HOST_READY" and event.gprs[3]:
        return f"{who} tells the host that a reply of {event.gprs[3]} bytes is in the window."
    if exception_class in CLASSES_ABORT and event.esr & ESR_EMULATABLE:
        return f"{who} uses the device register at {event.ipa:#x}, which the host emulates."
    if exception_class in CLASSES_ABORT:
        return f"{who} needs the page at {event.ipa:#x}, and stops until the host supplies it."
    if exception_class == CLASS_WAIT:
        return f"{who} waits for an interrupt."
    return EXITS.get(event.message or event.reason, "{} stops, and the host is next.").format(who)


def noting(event: Note) -> str:
    return NOTES[event.kind].format(event.text)


def repeating(folded: Fold) -> str:
    noun = "call" if isinstance(folded.events[0], Call) else "step"
    what = f"{noun} is" if folded.period == 1 else f"{folded.period} {noun}s are"
    return f"The last {what} repeated {len(folded.events) // folded.period} more times."
