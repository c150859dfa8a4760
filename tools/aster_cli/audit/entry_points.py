"""The ways in which less trusted code can make trusted code run. The calls and traps are read from
the dispatchers' source; a test checks them against what the firmware answers on QEMU."""

import re
from dataclasses import dataclass
from pathlib import Path

from aster_cli.errors import AsterError

CALL_NUMBER = re.compile(r"^#define (\w+) (0x[8C][0-9A-F]{7})U?\b", re.M)
SELECTOR = re.compile(r"\bcase (\w+):|\b(?:fid|ec|exception) == (\w+)")


@dataclass(frozen=True)
class Interface:
    caller: str
    handler: str
    dispatchers: tuple[str, ...] = ()  # each as file:function
    others: tuple[str, ...] = ()  # the ways in that no constant selects


INTERFACES = (
    Interface("host", "monitor", ("monitor/dispatch.c:host_call", "monitor/psci.c:psci_call"), (
        "an RMI call, to be forwarded with its consent and its parameter page",
        "a fast call of owners 48 to 63, to be forwarded to the secure payload",
        "any other trap to EL3, which becomes an undefined instruction")),
    Interface("host", "RMM", ("rmm/rmi/dispatch.c:command",)),
    Interface("RMM", "monitor", ("monitor/dispatch.c:rmm_call",), (
        "any other trap to EL3, which becomes an undefined instruction",)),
    Interface("secure payload", "monitor", ("monitor/dispatch.c:monitor_trap",), (
        "any other trap to EL3, which stops the payload",)),
    Interface("realm", "RMM", ("rmm/rsi/dispatch.c:call", "rmm/rsi/psci.c:psci_handle",
                               "rmm/run/trap.c:handle_synchronous"), (
        "any other synchronous trap, which becomes an undefined instruction",
        "an IRQ, an FIQ or an SError, which ends the entry")),
    Interface("host", "loader", others=(
        "a sandbox's first instruction, with the host's service file, device tree and registers",)),
)


def call_numbers(root: Path) -> dict[str, int]:
    """Every function ID that the release image knows by name."""
    headers = [file for file in root.glob("include/*/*.h") if file.name != "debug.h"]
    return {name: int(value, 16)
            for file in headers for name, value in CALL_NUMBER.findall(file.read_text())}


def selectors(root: Path, dispatcher: str) -> list[str]:
    file, function = dispatcher.split(":")
    definition = rf"^\w.*\b{function}\([^;]*?\{{\n(?s:.*?)^\}}"
    body = re.search(definition, (root / file).read_text(), re.M)
    if body is None:
        raise AsterError(f"{file} has no function {function}; update {Path(__file__).name}")
    return [case or compared for case, compared in SELECTOR.findall(body[0])]


def survey(root: Path) -> list[dict[str, object]]:
    numbers = call_numbers(root)
    found: list[dict[str, object]] = []
    for interface in INTERFACES:
        names = dict.fromkeys(name for dispatcher in interface.dispatchers
                              for name in selectors(root, dispatcher))
        found.append({
            "caller": interface.caller, "handler": interface.handler,
            "dispatchers": interface.dispatchers,
            "calls": {name: numbers[name] for name in names if name in numbers},
            "traps": [name for name in names if name.startswith("EC_")],
            "others": interface.others})
    return found
