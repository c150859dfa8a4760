"""Run a service or the demo on the debug image, and show each call and each change to the GPTs.

SERVICE, its calls and the exit status are those of `aster run`. The word `demo` stands for `aster
demo`, and may be followed by its two numbers. The trace goes to standard output when the run has
ended, in a crash too; results and logs go to standard error as they come.

Example:
  aster trace adder add 2 3
  aster trace demo --html demo.html
"""

import argparse
import shlex
import sys
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path

from aster_cli import aidl, files, image, parcel, process, qemu, session, words
from aster_cli.commands import demo, run as run_command
from aster_cli.errors import AsterError, UsageError
from aster_cli.trace import listing, page, reader
from aster_cli.trace.events import Call, Event, Exit, Note, Trace

INTERMIXED = True
FIRMWARE = "aster-debug"
SWITCH = "opt/aster/trace"
LONGEST_VALUE = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--html", type=Path, metavar="FILE",
                        help="write a page on which to step through the run, in place of the text")
    parser.add_argument("--all", action="store_true",
                        help="fold nothing, and show world switches and TLB invalidations too")
    run_command.add_arguments(parser)


def traced(machine: qemu.Machine) -> qemu.Machine:
    return replace(machine, debug=True, fw_cfg={**machine.fw_cfg, SWITCH: b"1"})


def brief(text: str) -> str:
    return parcel.printable(text[:LONGEST_VALUE]) + ("..." if len(text) > LONGEST_VALUE else "")


def is_ready(event: Event) -> bool:
    return isinstance(event, Call) and any(
        isinstance(each, Exit) and each.message == "RPC_HOST_READY" for each in event.events)


class Recorder(run_command.Runner):
    firmware = FIRMWARE

    def __init__(self) -> None:
        self.host: session.Session | None = None
        # What goes after each time that the service says it is ready: a reply, the next request.
        self._notes: list[list[Note]] = [[]]

    def boot(self, computer: qemu.Machine, timeout: float | None,
             on_log: Callable[[session.Sandbox, str], object]) -> session.Session:
        if SWITCH.encode() not in image.read(traced(computer).firmware()).monitor:
            raise UsageError(f"--firmware: {computer.bios} has no trace points; give one made "
                             "from aster-debug.bin")
        self.host = super().boot(traced(computer), timeout, on_log)
        return self.host

    def call(self, sandbox: session.Sandbox, method: aidl.Method, values: Sequence[parcel.Value],
             limit: float) -> parcel.Value | None:
        assert sandbox.interface is not None
        if len(parcel.request(sandbox.interface, method, values)) > sandbox.capacity:
            return super().call(sandbox, method, values, limit)  # which the service never sees
        arguments = ", ".join(brief(words.show(value, False)) for value in values)
        self._notes[-1].append(Note("request", f"{method.name}({arguments})"))
        try:
            result = super().call(sandbox, method, values, limit)
        except parcel.CallError as error:
            self._notes.append([Note("reply", brief(str(error)))])
            raise
        self._notes.append([Note("reply", brief(words.show(result, False)))])
        return result

    def trace(self, console: str) -> Trace:
        trace, notes = reader.read(console), iter(self._notes)
        events: list[Event] = []
        for event in trace.events:
            events += [event, *next(notes, ())] if is_ready(event) else [event]
        return replace(trace, events=events)


def trace_service(args: argparse.Namespace) -> tuple[Trace, int | AsterError]:
    recorder = Recorder()
    outcome: int | AsterError
    try:
        with redirect_stdout(sys.stderr):
            outcome = run_command.run(args, recorder)
    except AsterError as error:
        if recorder.host is None:
            raise
        outcome = error
    assert recorder.host is not None
    return recorder.trace(recorder.host.qemu.output), outcome


def demo_numbers(args: argparse.Namespace) -> list[int]:
    parser = argparse.ArgumentParser()
    run_command.add_arguments(parser)
    for option, default in vars(parser.parse_args(["demo"])).items():
        if option != "call" and getattr(args, option) != default:
            raise UsageError(f"the demo takes no --{option.replace('_', '-')}")
    try:
        return [demo.number(word) for word in args.call]
    except argparse.ArgumentTypeError as error:
        raise UsageError(str(error)) from None


def trace_demo(args: argparse.Namespace) -> tuple[Trace, int | AsterError]:
    machine, expected = demo.prepare(demo_numbers(args), FIRMWARE)
    process.progress("running the demo on the debug image")
    trace = reader.read(qemu.run(traced(replace(machine, append="trace")), demo.TIME_LIMIT))
    holds = Note("console", "aster-exit: 0") in trace.events
    events: list[Event] = []
    for event in trace.events:
        if isinstance(event, Note) and event.text.startswith("token "):
            verified, report = demo.check_token(event.text, expected)
            holds &= verified
            events += [Note("verify", line.strip()) for line in report]
        else:
            events.append(event)
    failure = AsterError("the demo failed: look for FAILED in the trace")
    return replace(trace, events=events), 0 if holds else failure


def check_page(args: argparse.Namespace) -> None:
    if (args.html.exists() and not args.html.is_file()) or not args.html.parent.is_dir():
        raise UsageError(f"--html: {args.html} cannot be a file")
    for other in (Path(args.service), args.disk, args.output, args.capture, args.firmware):
        if other is not None and other.resolve() == args.html.resolve():
            raise UsageError(f"--html would replace {other}")


def run(args: argparse.Namespace) -> int:
    if args.html is not None:
        check_page(args)
    trace, outcome = trace_demo(args) if args.service == "demo" else trace_service(args)
    if isinstance(outcome, AsterError):
        trace.events.append(Note("error", parcel.printable(str(outcome))))

    if args.html is None:
        sys.stdout.writelines(f"{line}\n" for line in listing.lines(trace, args.all))
        sys.stdout.flush()
    else:
        title = brief(shlex.join([Path(args.service).name or args.service, *args.call]))
        files.replace(args.html, page.render(trace, title, args.all))
        process.progress(f"wrote {args.html}; open it in a browser")
    if isinstance(outcome, AsterError):
        raise outcome
    return outcome
