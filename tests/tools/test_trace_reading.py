"""The names that `aster trace` uses, its reading of trace points, and its folding."""

import re

import pytest

from aster_cli import paths
from aster_cli.errors import AsterError
from aster_cli.trace import calls, events, listing, names, reader, sentences
from aster_cli.trace.events import Note
from aster_cli.trace.fold import Fold, fold

BOOT = ["boot ram 40000000 100000", "boot gpt 0 40100000 9 0"]


def console(*points):
    return "".join(f"\x1e{point}\n" for point in points)


def delegation(pa, refused=False):
    inside = ["refuse granule 1"] if refused else [
        f"call rmm c40001b0 {pa:x} 0 0", f"gpt set {pa:x} 1000 b b", "return rmm 0",
        f"granule set {pa:x} 4 0"]
    return [f"call host c4000151 {pa:x} 0 0 0 0", *inside, f"return host {refused:d} 0 0 0 0"]


def trusted_source():
    return "".join(file.read_text() for folder in ("monitor", "rmm", "platform/qemu")
                   for file in (paths.root() / folder).rglob("*.[ch]"))


def test_every_call_in_the_headers_has_a_signature_and_no_other():
    untraced = {"SMC_DEBUG_GPI", "RMM_BOOT_COMPLETE", "SECURE_BOOT_COMPLETE",
                "SECURE_CALL_COMPLETE"}
    assert set(names.functions().values()) - untraced == set(calls.SIGNATURES)
    assert names.functions()[0x84000003] == names.functions()[0xC4000003] == "PSCI_CPU_ON"


@pytest.mark.parametrize("name", calls.SIGNATURES)
def test_every_call_has_a_sentence(name):
    arguments = dict.fromkeys(calls.signature(name).arguments.split(), 1)
    call = events.Call("host", name, arguments, None)
    assert re.fullmatch(r"The host asks the (RMM|monitor) to [^{}]+\.", sentences.asking(call))


def test_the_words_agree_with_the_firmware():
    source = trusted_source()
    assert set(events.GPI_WORDS) == set(names.enumeration("gpi").values())
    assert {f"GRANULE_{state}" for state in sentences.RECORDS} == set(
        names.enumeration("granule_state").values())
    assert set(sentences.EXITS) <= {*names.enumeration("rmi_exit_reason").values(),
                                    *names.enumeration("rpc_host_call").values()}
    assert [each for each in calls.CONDITIONS if f'"{each}")' not in source] == []
    assert f"#define RSI_LATER BIT({calls.LATER.bit_length() - 1})" in source


def test_every_trace_point_is_in_the_manual():
    manual = (paths.root() / "docs/tracing.md").read_text()
    points = set(re.findall(r'TRACE(?:_ARRAY)?\("(\w+)"', trusted_source()))
    assert points == set(re.findall(r"^\| `(\w+) ", manual.partition("## Trace points")[2], re.M))


@pytest.mark.parametrize("name, code, words", [
    ("RMI_RTT_CREATE", 0x204, "RMI_ERROR_RTT(2)"), ("RSI_SEAL", 2, "RSI_ERROR_STATE"),
    ("RMM_GTSI_DELEGATE", 2**64 - 7, "EL3_NO_CONSENT"), ("PSCI_CPU_ON", 2**64 - 3, "PSCI_DENIED"),
    ("PSCI_AFFINITY_INFO", 1, "PSCI_AFFINITY_OFF"), ("PSCI_VERSION", 0x10001, "0x10001"),
    ("0x1234", 2**64 - 1, "SMCCC_NOT_SUPPORTED")])
def test_a_status_is_named(name, code, words):
    assert calls.status(name, code) == words


def test_a_refusal_amid_repeats_is_not_folded_away():
    points = [point for i in range(21) for point in delegation(0x40000000 + i * 0x1000, i == 10)]
    shown = list(listing.lines(reader.read(console(*BOOT, *points)), everything=False))
    assert shown.count("...     9 more times: RMI_GRANULE_DELEGATE") == 2
    assert shown[7:9] == ["host    RMI_GRANULE_DELEGATE(addr=0x4000a000) = RMI_ERROR_INPUT",
                          "  refused granule"]


@pytest.mark.parametrize("letters, length", [
    ("", 0), ("aa", 2), ("aaa", 2), ("abababa", 4), ("xabcabcabcabcy", 6), ("aabaabaabaab", 4)])
def test_folding_loses_nothing(letters, length):
    notes = [Note("console", letter) for letter in letters]
    folded = fold(notes)
    assert len(folded) == length
    assert [note for each in folded
            for note in (each.events if isinstance(each, Fold) else [each])] == notes


def test_a_line_of_the_host_survives_points_within_it():
    text = console(*BOOT) + "2 + " + console(*delegation(0x40000000)) + "3\x1b[2J\n"
    assert reader.read(text).events[1:] == [Note("console", "2 + 3\\x1b[2J")]


def test_a_trace_that_is_cut_short_ends_in_a_call_without_return():
    trace = reader.read(console(*BOOT, *delegation(0x40000000))[:-5])
    assert listing.result(trace.events[0]) == "no return"


@pytest.mark.parametrize("point", [
    "", "novel point 1", "gpt set 1", "return host 0", "granule set 40000000 4 0", "world switch 9",
    "gpt set 90000000 1000 b b", "boot gpt 0 1000 3 3", "call host xyz"])
def test_a_strange_point_is_an_error_that_quotes_it(point):
    with pytest.raises(AsterError, match=repr(point)):
        reader.read(console(*BOOT, point))
