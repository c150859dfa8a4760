"""`aster trace` on the real debug image, and its page in a real browser."""

import re
import shlex
import shutil
from collections import Counter

import pytest
from browser import SHIFT, Browser

from aster_cli import packages

MARKUP = "</script><img src=x onerror=document.title=1><!--<b>$data&amp;\"'"
HOSTILE = MARKUP + "\x1b[2J\x1eworld switch 1\u202e"
ESCAPED = MARKUP + r"\x1b[2J\x1eworld switch 1\u202e"
UNDECLARED = 0x10A000800  # in the page of the block device, but past its registers
GPT_LINE = re.compile(r" *gpt +(0x\w+)(?: \((\d+) granules\))?: "
                      r"GPT_n (?:stays|.* ->) (.*), GPT_rs (?:stays|.* ->) (.*)")


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    packages.need("browser")
    running = Browser(tmp_path_factory.mktemp("profile"))
    yield running
    running.close()


@pytest.fixture(scope="module")
def adder_page(aster, tmp_path_factory):
    file = tmp_path_factory.mktemp("page") / "the adder.html"
    assert aster("trace", "adder", "add", 2, 3, "--html", file).stdout == ""
    return file


@pytest.fixture
def page(browser, adder_page):
    browser.open(adder_page)
    yield browser
    assert_quiet(browser, adder_page)


@pytest.fixture(scope="module")
def adder_text(aster):
    return aster("trace", "adder", "add", 2, 3).stdout


@pytest.fixture(scope="module")
def demo_text(aster):
    return aster("trace", "demo", 20, 22, "--all").stdout


@pytest.fixture(scope="module")
def unruly(build_dir):
    return build_dir / "services/test-unruly.svc"


def assert_quiet(browser, file):
    assert browser.seen("Runtime.exceptionThrown") == browser.seen("Log.entryAdded") == []
    assert [each["request"]["url"] for each in browser.seen("Network.requestWillBeSent")] == [
        file.as_uri()]


def in_order(text, *patterns):
    position = 0
    for pattern in patterns:
        found = re.compile(pattern, re.MULTILINE).search(text, position)
        assert found, pattern
        position = found.end()


def replay(text):
    """Yields each line, with the entries of every granule that has changed up to it."""
    entries = {}
    for line in text.splitlines():
        if change := GPT_LINE.fullmatch(line):
            for i in range(int(change[2] or 1)):
                entries[int(change[1], 16) + i * 4096] = change[3], change[4]
        yield line, entries


def test_a_call_is_traced_from_delegation_to_undelegation(adder_text):
    in_order(adder_text,
             r"^host +RMI_GRANULE_DELEGATE\(addr=(\w+)\) = RMI_SUCCESS\n"
             r" +rmm +RMM_GTSI_DELEGATE\(addr=\1\) = EL3_OK\n"
             r" +gpt +\1: GPT_n Non-secure -> Realm, GPT_rs no access -> Realm$",
             "DELEGATED -> RD, owner sandbox 1$", r"= RMI_ERROR_RTT\(1\)\n +refused rtt_walk",
             "GPT_n stays Non-secure, GPT_rs no access -> Realm$", "ASTER_LAUNCH_ACCEPTED$",
             r"^request add\(2, 3\)$", r"RSI_EX_ACCESS\(list=\w+, count=1, lock=1\) = RSI_SUCCESS",
             "GPT_n Non-secure -> no access, GPT_rs stays Realm$", "^reply +5$",
             "DELEGATED -> UNDELEGATED, owner host$", "PSCI_SYSTEM_OFF")


def test_repeats_fold(adder_text):
    in_order(adder_text, r"^\.\.\. +\d{3} more times: RMI_RTT_MAP_UNPROTECTED\n +gpt +\d{3} gran")
    assert len(adder_text.splitlines()) < 700 and "tlbi" not in adder_text


def test_all_folds_nothing(demo_text):
    assert "more times" not in demo_text and demo_text.count("RMI_GRANULE_DELEGATE(") > 500
    in_order(demo_text, "world +realm, under GPT_rs", "tlbi +local", "RMM_RMI_REQ_COMPLETE")


def test_the_whole_demo_is_traced(demo_text):
    assert len(re.findall("^(console|verify) +attack:.*: stopped$", demo_text, re.M)) == 8
    in_order(demo_text, r"20 \+ 22 = 42: ok", "ASTER_LAUNCH_PAYLOAD", "ASTER_LAUNCH_SIGNER",
             "RMI_DEBUG_PROBE.* = no fault", "RMI_DEBUG_PROBE.* = a fault")
    assert not re.search(r"^ *(host|rmm|realm) +0x", demo_text, re.MULTILINE)


def test_the_traced_tables_predict_what_the_cpu_allows(demo_text):
    outcomes = []
    for line, entries in replay(demo_text):
        if access := re.match(r"console .* reads .* at (0x\w+) and (gets|takes)", line):
            n, rs = entries.get(int(access[1], 16) & ~0xFFF, ("Non-secure", "no access"))
            by_host = len(outcomes) < 2
            outcomes.append((access[2], n == "Non-secure" if by_host else rs == "Realm"))
    assert outcomes == [("gets", True), ("takes", False)] * 2
    assert set(entries.values()) == {("Non-secure", "no access")}


def test_a_misbehaving_service_is_traced_to_its_end(aster, unruly):
    calls = ["key label 3", "key label 2", f"log {shlex.quote(HOSTILE)}", "read 0"]
    result = aster("trace", unruly, "--debug", input="\n".join(calls), status=5)
    in_order(result.stdout,
             r"RSI_DERIVE_KEY\(version=3\) = RSI_ERROR_INPUT\n +refused newer_version",
             "^reply .*no such key", r"RSI_DERIVE_KEY\(version=2\) = RSI_SUCCESS$",
             re.escape(f'RPC_HOST_LOG, "{ESCAPED}"'), "RPC_HOST_CRASH",
             "RMI_REALM_DESTROY", "^error +test-unruly crashed")
    assert result.stdout.replace("\n", "").isprintable()


def test_an_injected_abort_is_shown(aster, build_dir, tmp_path):
    shown = aster("trace", build_dir / "services/test-aborted.svc", "read", UNDECLARED,
                  "--disk", tmp_path / "disk", status=5).stdout
    in_order(shown, rf"inject +abort: a read of {UNDECLARED:#x}, which the sandbox may not reach")


def test_mistakes_are_found_before_anything_boots(aster, build_dir, unruly, tmp_path):
    copy = shutil.copy(unruly, tmp_path)
    for words, cause in [
            (["adder", "add", 2], "add"), (["demo", "--debug"], "takes no --debug"),
            (["demo", "x", "y"], "'x'"), (["demo", "--html", tmp_path], "cannot be a file"),
            ([copy, "--html", copy], "would replace"),
            (["adder", "--firmware", build_dir / "aster.bin"], "has no trace points")]:
        result = aster("trace", *words, status=2)
        assert result.stdout == "" and cause in result.stderr and result.stderr.count("\n") == 1


def where(page):
    return page.texts(".actor.here"), page.evaluate("document.querySelector('#heads .here').id")


def cells(page):
    """How many granules have each pair of entries and kind of owner."""
    return Counter(page.evaluate("""[...document.querySelectorAll(".cells:nth-child(2) i")].map(
        ({dataset}) => [...document.querySelectorAll(`[data-granule="${dataset.granule}"]`)]
            .map(cell => cell.classList[0]).join(" "))"""))


def test_the_keyboard_follows_a_delegation_through_the_worlds(page):
    page.press("n")
    assert page.texts("#detail .chip")[:4] == ["Non-secure", "Realm", "no access", "Realm"]
    page.press("ArrowUp")
    assert page.texts("#outline .here") == ["RMI_GRANULE_DELEGATE"]
    journey = []
    for _ in range(7):
        journey.append(where(page))
        page.press("ArrowRight")
    assert journey == [(["Host"], "GPT_n"), (["Monitor"], "GPT_rs"), (["RMM"], "GPT_rs"),
                       (["Monitor"], "GPT_rs"), (["RMM"], "GPT_rs"), (["Monitor"], "GPT_n"),
                       (["Host"], "GPT_n")]
    page.press("End")
    assert "power off" in page.texts("#sentence")[0]
    assert list(cells(page)) == ["Non-secure no-access owner-host"]


def test_the_mouse_finds_the_lock_and_steps_back_from_it(page):
    page.click("nav button", "Lock")
    page.click("#next")
    locked = cells(page)
    assert locked["no-access Realm owner-locked"] == 1
    assert locked["Realm Realm owner-private"] > 64 and locked["Non-secure Realm owner-window"] > 64
    page.click(".cells .owner-locked")
    assert page.texts("#detail .is") == ["no access", "Realm", "sandbox 1 (EXCLUSIVE)"]
    page.click("#back")
    page.click("#back")
    assert page.texts("#detail .is") == ["Non-secure", "Realm", "host and sandbox 1 (WINDOW)"]
    assert cells(page)["no-access Realm owner-locked"] == 0


def test_the_keyboard_reaches_any_granule(page):
    page.press("n")
    first = int(page.texts("#detail .address")[0], 16)
    page.press("ArrowDown", SHIFT)
    assert page.texts("#detail .address") == [f"{first + 32 * 4096:#x}followed"]
    page.press("Escape")
    assert page.texts("#detail .address") == [f"{first:#x}"]


def test_unfolding_adds_steps_and_keeps_the_tables(page):
    page.click("#outline li", "383 more times")
    before, count = cells(page), page.evaluate("stops.length")
    assert before["Non-secure Realm owner-window"] == 384
    page.click("#everything")
    assert cells(page) == before and page.evaluate("stops.length") > 4 * count
    assert page.evaluate("stops.every(stop => /^[A-Z].{15,}[.”]$/.test(stop.sentence))")


def test_text_from_a_service_stays_text(aster, browser, unruly, tmp_path):
    service, file = shutil.copy(unruly, tmp_path / "<img src=x>.svc"), tmp_path / "page.html"
    quoted = shlex.quote(HOSTILE)
    aster("trace", service, "--debug", "--html", file, input=f"log {quoted}\nabort {quoted}\n",
          status=5)
    browser.open(file)
    for label in ("request: log(", "log: ", "error: "):
        browser.click("#outline li", label)
        assert MARKUP in browser.texts("#sentence")[0]
        assert MARKUP in browser.texts("#outline .here")[0]
        assert browser.texts("img, #sentence *, #code *, #outline li *, #title *") == []
    assert browser.evaluate("document.title") == "Aster trace: '<img src=x>.svc'"
    assert_quiet(browser, file)


def test_a_result_stays_text(aster, browser, build_dir, tmp_path):
    service, file = build_dir / "services/test-every-type.svc", tmp_path / "page.html"
    aster("trace", service, "echoString", HOSTILE, "--html", file)
    browser.open(file)
    browser.click("#outline li", "reply: ")
    assert ESCAPED in browser.texts("#sentence")[0] and browser.texts("img") == []
    assert_quiet(browser, file)
