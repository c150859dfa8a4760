"""The release monitor against an RMM that misbehaves: it gets no host memory without consent."""

import pytest

import puppet
from aster_cli import paths
from puppet import BLOCK, PAGE, SECRET, abi
from waiting import until

TRANSITIONS = ["delegate", "undelegate", "share"]
RMM_CALLS = {"delegate": abi.RMM_GTSI_DELEGATE, "undelegate": abi.RMM_GTSI_UNDELEGATE,
             "share": abi.SMC_2GPT_NS_SHARE, "unshare": abi.SMC_2GPT_NS_UNSHARE,
             "lock": abi.SMC_2GPT_EX_ACCESS}
BEFORE = {"delegate": "normal", "undelegate": "hidden", "share": "normal", "unshare": "shared",
          "lock": "shared"}
AFTER = {"delegate": "hidden", "undelegate": "normal", "share": "shared", "unshare": "normal",
         "lock": "hidden"}
NO_CONSENT = (abi.RMI_VERSION, abi.RMI_ABI_VERSION)


def consent(transition, page, level=3):
    """The host's call that consents to a transition."""
    return {"delegate": (abi.RMI_GRANULE_DELEGATE, page),
            "undelegate": (abi.RMI_GRANULE_UNDELEGATE, page),
            "share": (abi.RMI_RTT_MAP_UNPROTECTED, 0, 0, level, page | abi.RMI_DESC_RAM),
            }.get(transition, NO_CONSENT)


class Rmm(puppet.World):
    def plan(self, transition, page, size=PAGE, wait=0, cpu=0):
        self.order(abi.ORDER_PLAN, RMM_CALLS[transition], page, size, 1, wait, cpu=cpu)

    def ask(self, transition, page, during, size=PAGE):
        """The monitor's answer to the RMM, while the host makes the call `during`."""
        self.plan(transition, page, size)
        return self.host.smc(*during)[0]

    def state(self, page):
        return puppet.state(self.host, self, page)

    def page_ready_for(self, transition):
        page = self.host.page_with(SECRET)
        first = {"undelegate": "delegate", "unshare": "share", "lock": "share"}.get(transition)
        if first:
            assert self.ask(first, page, consent(first, page)) == abi.EL3_OK
        return page

    def check_refused_until_consent(self, transition, page):
        assert self.state(page) == BEFORE[transition]
        assert self.ask(transition, page, consent(transition, page)) == abi.EL3_OK
        assert self.state(page) == AFTER[transition]


@pytest.fixture(scope="module")
def rmm():
    with puppet.boot(secure=True, bios=paths.build_dir() / "aster-hostile-rmm.bin") as host:
        yield Rmm(host, abi.CALL_PUPPET_RMM)


@pytest.mark.parametrize("transition", TRANSITIONS)
def test_without_consent(rmm, transition):
    page = rmm.page_ready_for(transition)
    assert rmm.ask(transition, page, NO_CONSENT) == abi.EL3_NO_CONSENT
    rmm.check_refused_until_consent(transition, page)


@pytest.mark.parametrize("transition", TRANSITIONS)
def test_with_stale_consent(rmm, transition):
    page = rmm.page_ready_for(transition)
    rmm.host.smc(*consent(transition, page))  # which the RMM lets pass unused
    assert rmm.ask(transition, page, NO_CONSENT) == abi.EL3_NO_CONSENT
    rmm.check_refused_until_consent(transition, page)


@pytest.mark.parametrize("transition", TRANSITIONS)
def test_with_another_cpus_consent(rmm, transition):
    page = rmm.page_ready_for(transition)
    rmm.plan(transition, page, wait=1, cpu=1)
    rmm.host.start(1, "smc", *consent(transition, page))
    until(lambda: rmm.order(abi.ORDER_WAITING)[0])
    assert rmm.ask(transition, page, NO_CONSENT) == abi.EL3_NO_CONSENT
    assert rmm.state(page) == BEFORE[transition]

    rmm.order(abi.ORDER_RELEASE)  # that consent was live: its own CPU can use it
    assert rmm.host.do("join", 1)[0] == abi.EL3_OK
    assert rmm.state(page) == AFTER[transition]


@pytest.mark.parametrize("distance", [-PAGE, PAGE, 1 << 32])
@pytest.mark.parametrize("transition", TRANSITIONS)
def test_with_consent_for_another_address(rmm, transition, distance):
    page = rmm.page_ready_for(transition)
    assert rmm.ask(transition, page, consent(transition, page + distance)) == abi.EL3_NO_CONSENT
    rmm.check_refused_until_consent(transition, page)


@pytest.mark.parametrize("transition, given",
                         [(a, b) for a in TRANSITIONS for b in TRANSITIONS if a != b])
def test_with_consent_for_another_transition(rmm, transition, given):
    page = rmm.page_ready_for(transition)
    assert rmm.ask(transition, page, consent(given, page)) == abi.EL3_NO_CONSENT
    rmm.check_refused_until_consent(transition, page)


@pytest.mark.parametrize("fid", ["RMI_REALM_CREATE", "RMI_REC_CREATE", "RMI_DATA_CREATE",
                                 "RMI_REC_ENTER"])
def test_a_parameter_page_is_no_consent(rmm, fid):
    page = rmm.page_ready_for("share")
    for transition in ("share", "delegate"):
        assert rmm.ask(transition, page, (getattr(abi, fid), *[page] * 4)) == abi.EL3_NO_CONSENT
    rmm.check_refused_until_consent("share", page)


def test_a_share_cannot_outgrow_its_consent(rmm):
    block = rmm.host.pages(1536, BLOCK) + BLOCK
    for base, size, level in ((block, 2 * PAGE, 3), (block, BLOCK + PAGE, 2),
                              (block - PAGE, BLOCK, 2), (block, PAGE, 0), (block, PAGE, 4)):
        assert rmm.ask("share", base, consent("share", block, level), size) == abi.EL3_NO_CONSENT
    for base, size in ((block, 0), (block, -PAGE), (block, 8), (block + 8, PAGE)):
        assert rmm.ask("share", base, consent("share", block, 2), size) == abi.EL3_BAD_ADDRESS
    edges = (block - PAGE, block, block + BLOCK - PAGE, block + BLOCK)
    assert [rmm.state(page) for page in edges] == ["normal"] * 4
    assert rmm.ask("share", block, consent("share", block, 2), BLOCK) == abi.EL3_OK
    assert [rmm.state(page) for page in edges] == ["normal", "shared", "shared", "normal"]


@pytest.mark.parametrize("transition", ["unshare", "lock"])
def test_what_needs_no_consent_works_on_shared_granules_only(rmm, transition):
    for page, state in ((rmm.page_ready_for("delegate"), "normal"),
                        (rmm.page_ready_for("undelegate"), "hidden")):
        assert rmm.ask(transition, page, NO_CONSENT) == abi.EL3_BAD_STATE
        assert rmm.state(page) == state
    rmm.check_refused_until_consent(transition, rmm.page_ready_for(transition))


@pytest.mark.parametrize("name", ["FLASH_BASE", "UART_BASE", "FW_CFG_BASE", "MONITOR_BASE",
                                  "BL32_BASE", "GPT_BASE", "RMM_BASE", "MAILBOX_BASE"])
def test_host_and_rmm_together_cannot_move_what_is_not_host_ram(rmm, name):
    page = getattr(abi, name)
    for transition in RMM_CALLS:
        assert rmm.ask(transition, page, consent(transition, page)) == abi.EL3_BAD_ADDRESS


@pytest.mark.parametrize("caller", ["normal", "secure"])
@pytest.mark.parametrize("transition", RMM_CALLS)
def test_the_rmms_calls_are_refused_from_another_world(rmm, caller, transition):
    page = rmm.page_ready_for(transition)
    call = (RMM_CALLS[transition], page, PAGE, 1)
    answer = rmm.host.smc(*call)[0] if caller == "normal" else rmm.host.secure.smc(*call)
    assert answer == abi.SMCCC_NOT_SUPPORTED
    rmm.check_refused_until_consent(transition, page)


def test_no_world_can_end_anothers_call(rmm):
    of_rmm = [abi.RMM_RMI_REQ_COMPLETE, abi.RMM_BOOT_COMPLETE]
    of_secure = [abi.SECURE_CALL_COMPLETE, abi.SECURE_BOOT_COMPLETE]
    answers = [*(rmm.host.smc(fid, 7)[0] for fid in of_rmm + of_secure),
               *(rmm.host.secure.smc(fid, 7) for fid in of_rmm),
               *(rmm.smc(fid, 7) for fid in of_secure)]
    assert answers == [abi.SMCCC_NOT_SUPPORTED] * 8
    assert rmm.smc(abi.RMM_RMI_REQ_COMPLETE, 7) == 7
    assert rmm.host.secure.smc(abi.SECURE_CALL_COMPLETE, 7) == 7


def test_only_the_host_can_start_a_cpu_or_give_consent(rmm):
    page = rmm.host.pages()
    cpu_on = (abi.PSCI_CPU_ON, 1, puppet.symbols("puppet-host")["report_entry"], page)
    for world in (rmm, rmm.host.secure):
        for call in (cpu_on, consent("delegate", page), (abi.PSCI_SYSTEM_RESET,)):
            assert world.smc(*call) == abi.SMCCC_NOT_SUPPORTED
    assert rmm.host.is_wiped(page)
    assert rmm.host.smc(*cpu_on)[0] == abi.PSCI_SUCCESS
    until(lambda: rmm.host.smc(abi.PSCI_AFFINITY_INFO, 1)[0] == abi.PSCI_AFFINITY_OFF)
    assert not rmm.host.is_wiped(page)


def test_the_rmm_writes_nothing_of_a_run_page_but_the_exit(rmm):
    run = rmm.host.page_with(SECRET)
    rmm.store(abi.MAILBOX_BASE + puppet.EXIT, puppet.OTHER)
    rmm.store(abi.MAILBOX_BASE + puppet.EXIT - 8, puppet.OTHER)
    assert rmm.host.smc(abi.RMI_REC_ENTER, 0, run)[0] == abi.RMI_SUCCESS
    assert [rmm.host.read(run + at) for at in (0, puppet.EXIT - 8, puppet.EXIT)] == [
        SECRET, 0, puppet.OTHER]


# The monitor has one path for a realm's entry, and one for all other calls.
PATHS = {"entry": abi.RMI_REC_ENTER, "other": abi.CALL_PUPPET_RMM}
NOT_SWITCHED = {2: "cnthp_cval_el2", 1: "icc_pmr_el1"}
MMU_ON = 1


@pytest.fixture(scope="module")
def marks(rmm):
    """Of a host that has a kernel at EL1."""
    return {(level, path): [puppet.mark_registers(rmm, level, ours, fid, MMU_ON)
                            for ours in (0, -1)]
            for level in (2, 1) for path, fid in PATHS.items()}


@pytest.mark.parametrize("level, register", [
    (level, name) for level in (2, 1) for name in puppet.register_names(level)
    if name != NOT_SWITCHED[level]])
def test_the_rmm_neither_sees_nor_changes_the_hosts(marks, level, register):
    for path in PATHS:
        one, other = (run[register] for run in marks[level, path])
        assert one.host_before != other.host_before  # the marks took
        assert one.left != other.left or (path, one.left) == ("other", abi.TRAPPED)
        assert one.found == other.found
        assert (one.host_after, other.host_after) == (one.host_before, other.host_before)


def test_the_marks_cross_in_a_register_that_is_not_switched(marks):
    for path in PATHS:
        for run in marks[2, path]:
            timer = run[NOT_SWITCHED[2]]
            assert timer.host_before == timer.found != timer.left == timer.host_after


@pytest.mark.parametrize("path", PATHS)
def test_the_marks_cross_at_el1_while_its_mmu_is_off(rmm, path):
    vectors = puppet.mark_registers(rmm, 1, -1, PATHS[path])["vbar_el1"]
    assert vectors.host_before == vectors.found != vectors.left == vectors.host_after
