"""The six hazards that two GPTs create, as docs/isolation.md numbers them."""

import struct

import pytest

import puppet
from aster_cli import paths, qemu
from puppet import BLOCK, GIB, PAGE, PRIVATE, SECRET, SHARED, WINDOW, abi
from waiting import until

REFUSED = abi.RMI_ERROR_INPUT
FREE_GIB = 2 * GIB  # the host allocates from below it
FIXED = ["FLASH_BASE", "GICD_BASE", "UART_BASE", "FW_CFG_BASE", "MONITOR_BASE", "BL32_BASE",
         "GPT_BASE", "RMM_BASE", "BOOT_INFO_BASE", "MAILBOX_BASE", "GRANULE_TABLE_BASE"]
OWNED = ["delegated", "DATA", "RD", "REC", "auxiliary", "root RTT", "RTT", "window", "exclusive"]


def state(host, page):
    return puppet.state(host, host.rmm, page)


class TestMappingWhatIsNotTheHosts:
    """Hazard 1."""

    @pytest.fixture(scope="class")
    def scene(self, debug_host):
        victim, realm = debug_host.sandbox(), debug_host.realm()
        victim.store(PRIVATE, SECRET)
        assert victim.lock(WINDOW + PAGE) == 0
        yield realm, {
            "delegated": debug_host.delegated_page(), "DATA": victim.behind(PRIVATE),
            "RD": victim.rd, "REC": victim.rec, "auxiliary": victim.aux, "root RTT": victim.root,
            "RTT": victim.behind(PRIVATE & -BLOCK, 2), "window": victim.window,
            "exclusive": victim.window + PAGE, "its own RD": realm.rd,
            "past RAM": debug_host.do("machine")[0], "past the GPT": 1 << 40,
            **{name: getattr(abi, name) for name in FIXED}}
        debug_host.destroy_realms()

    @pytest.mark.parametrize("target", [*OWNED, "its own RD", "past RAM", "past the GPT", *FIXED])
    def test_a_page(self, scene, target):
        realm, targets = scene
        assert realm.map(SHARED, targets[target]) == REFUSED
        assert realm.exits_at(abi.DEBUG_READ, SHARED)
        assert realm.map(SHARED, realm.host.page_with(SECRET)) == 0
        assert realm.read(SHARED) == SECRET
        assert realm.unmap(SHARED) == 0

    @pytest.mark.parametrize("level, offset", [(2, 0), (2, BLOCK // 2), (2, BLOCK - PAGE),
                                               (1, GIB - PAGE)])
    def test_a_block_with_one_such_page(self, scene, level, offset):
        realm, host = scene[0], scene[0].host
        ipa = SHARED + (GIB if level == 2 else 2 * GIB)
        bad = FREE_GIB + offset
        others = {FREE_GIB, FREE_GIB + PAGE, FREE_GIB + BLOCK - PAGE} - {bad}
        host.store(FREE_GIB + PAGE, SECRET)
        assert host.delegate(bad) == 0
        assert realm.map(ipa, FREE_GIB, level) == REFUSED
        assert realm.exits_at(abi.DEBUG_READ, ipa + PAGE)
        for page in others:  # nothing is left half shared
            assert state(host, page) == "normal"

        assert host.undelegate(bad) == 0
        assert realm.map(ipa, FREE_GIB, level) == 0
        assert realm.read(ipa + PAGE) == SECRET
        assert realm.unmap(ipa, level) == 0

    @pytest.mark.parametrize("level", [1, 2])
    def test_a_block_with_the_rmm_in_it(self, scene, level):
        realm, ipa = scene[0], SHARED + 3 * GIB
        block = abi.RMM_BASE & -(GIB if level == 1 else BLOCK)
        assert realm.map(ipa, block, level) == REFUSED
        assert realm.exits_at(abi.DEBUG_READ, ipa + abi.RMM_BASE - block)
        assert state(realm.host, abi.RAM_BASE) == "normal"


class TestDelegatingWhatIsShared:
    """Hazard 2."""

    @pytest.mark.parametrize("level", [3, 2])
    def test_in_a_standard_realm(self, host, level):
        realm, block = host.realm(), host.pages(512, BLOCK)
        page = block if level == 3 else block + BLOCK - PAGE
        assert realm.map(SHARED, block, level) == 0
        assert host.delegate(page) == REFUSED
        assert state(host, page) == "shared"
        assert realm.unmap(SHARED, level) == 0
        assert host.delegate(page) == 0
        assert realm.exits_at(abi.DEBUG_READ, SHARED + page - block)

    @pytest.mark.parametrize("locked", [0, 1])
    def test_in_a_window(self, host, locked):
        sandbox = host.sandbox()
        assert sandbox.lock(WINDOW, locked=locked) == 0
        assert host.delegate(sandbox.window) == host.undelegate(sandbox.window) == REFUSED
        assert sandbox.unmap(WINDOW) == 0
        assert host.delegate(sandbox.window) == host.undelegate(sandbox.window) == 0


def create_realm(host, rd, root):
    """An empty realm of 32 bits, whose four root tables hold level 2 entries."""
    parameters = host.page_with(0, 32, 0, 1, 1)
    host.store(parameters + 0x800, 0x7777, root, 2, 4)
    return host.smc(abi.RMI_REALM_CREATE, rd, parameters)[0]


def delegated_root(host, but=None):
    root = host.pages(4, 4 * PAGE)
    for index in set(range(4)) - {but}:
        assert host.delegate(root + index * PAGE) == 0
    return root


class TestCountingShares:
    """Hazard 3."""

    def test_only_the_last_unmap_closes_the_page(self, host):
        first, second, page = host.realm(), host.realm(), host.page_with(SECRET)
        mappings = [(first, SHARED), (first, SHARED + PAGE), (second, SHARED)]
        for realm, ipa in mappings:
            assert realm.map(ipa, page) == 0
        for realm, ipa in mappings:
            assert realm.read(ipa) == host.rmm.read(page) == SECRET
            assert host.delegate(page) == REFUSED
            assert realm.unmap(ipa) == 0
            assert realm.exits_at(abi.DEBUG_READ, ipa)
        assert (host.rmm.read(page), host.read(page)) == ("GPF", SECRET)
        assert host.delegate(page) == 0

    def test_rtt_destroy_drops_its_own_shares(self, host):
        realm, alone, common = host.realm(), host.pages(), host.page_with(SECRET)
        for ipa, page in ((SHARED, alone), (SHARED + PAGE, common), (SHARED + 2 * PAGE, alone),
                          (SHARED + BLOCK, common)):
            assert realm.map(ipa, page) == 0
            assert realm.read(ipa) == host.read(page)
        assert realm.rmi(abi.RMI_RTT_DESTROY, SHARED, 3) == 0
        assert (state(host, alone), state(host, common)) == ("normal", "shared")
        assert realm.exits_at(abi.DEBUG_READ, SHARED + PAGE)
        assert realm.read(SHARED + BLOCK) == SECRET
        assert realm.rmi(abi.RMI_RTT_DESTROY, SHARED + BLOCK, 3) == 0
        assert state(host, common) == "normal"

    def test_realm_destroy_drops_the_shares_in_its_root(self, host):
        other, block, rd = host.realm(), host.pages(512, BLOCK), host.delegated_page()
        assert create_realm(host, rd, delegated_root(host)) == 0
        assert host.smc(abi.RMI_RTT_MAP_UNPROTECTED, rd, 4 * GIB - BLOCK, 2,
                        block | abi.RMI_DESC_RAM)[0] == 0
        assert other.map(SHARED, block) == 0
        pages = (block, block + PAGE, block + BLOCK - PAGE)
        assert [state(host, page) for page in pages] == ["shared"] * 3
        assert host.smc(abi.RMI_REALM_DESTROY, rd)[0] == 0
        assert [state(host, page) for page in pages] == ["shared", "normal", "normal"]

    @pytest.mark.parametrize("ending", ["unmap the pages", "fold", "destroy the table"])
    def test_split_and_fold_keep_the_counts(self, host, ending):
        realm, block = host.realm(), host.pages(512, BLOCK)
        host.store(block + PAGE, SECRET)
        assert realm.map(SHARED, block, 2) == realm.map(SHARED + BLOCK, block) == 0
        realm.add_tables(SHARED)
        assert realm.read(SHARED + PAGE) == SECRET
        if ending == "unmap the pages":
            assert realm.unmap(SHARED) == realm.unmap(SHARED + PAGE) == 0
            assert state(host, block + 2 * PAGE) == "shared"
        elif ending == "fold":
            assert realm.rmi(abi.RMI_RTT_FOLD, SHARED, 3) == 0
            assert realm.read(SHARED + PAGE) == SECRET
            host.audit()
            assert realm.unmap(SHARED, 2) == 0
        else:
            assert realm.rmi(abi.RMI_RTT_DESTROY, SHARED, 3) == 0
        assert (state(host, block), state(host, block + PAGE)) == ("shared", "normal")
        assert realm.unmap(SHARED + BLOCK) == 0
        assert state(host, block) == "normal"

    @pytest.mark.parametrize("fid", ["RMI_RTT_UNMAP_UNPROTECTED", "RMI_RTT_DESTROY"])
    def test_a_running_realm_loses_the_mapping_before_the_page_closes(self, host, fid):
        """With a stale TLB entry it would read on, or take a GPF, instead of exiting."""
        realm, page = host.realm(), host.pages()
        assert realm.map(SHARED, page) == 0
        host.start(1, "order", realm.slot, abi.ORDER_CHECK_THEN_USE, SHARED, SHARED + 8)
        until(lambda: host.read(page + 8) == 1)
        assert realm.rmi(getattr(abi, fid), SHARED, 3) == 0
        assert host.do("join", 1)[0] == abi.REALM_FAULT
        translation_fault = host.read(realm.run + puppet.EXIT + 0x100) >> 2 & 0xF == 1
        assert translation_fault and state(host, page) == "normal"


class TestExecutingSharedMemory:
    """Hazard 4. test_attacks.py has the same for a sandbox's window."""

    @pytest.mark.parametrize("form", ["page", "block", "split block", "folded table"])
    def test_every_mapping_is_execute_never(self, host, form):
        realm, block = host.realm(), host.pages(512, BLOCK)
        host.store(block, abi.PROBE_CODE)
        assert realm.map(SHARED, block, 3 if form == "page" else 2) == 0
        if form in ("split block", "folded table"):
            realm.add_tables(SHARED)
        if form == "folded table":
            assert realm.rmi(abi.RMI_RTT_FOLD, SHARED, 3) == 0
        assert realm.execute(SHARED) == "abort"
        realm.store(PRIVATE, realm.read(SHARED))
        assert realm.execute(PRIVATE) == abi.PROBE_CODE_RESULT

    @pytest.mark.parametrize("bit", [53, 54, 55])
    def test_the_host_cannot_choose_the_xn_or_ns_bits(self, host, bit):
        realm, page = host.realm(), host.pages()
        assert realm.map(SHARED, page | 1 << bit) == REFUSED
        assert realm.map(SHARED, page) == 0


class TestSharedIsNotRealmMemory:
    """Hazard 5. test_sandbox_calls.py has the buffers of Aster's own calls."""

    @pytest.mark.parametrize("fid, arguments", [
        ("RSI_REALM_CONFIG", ()), ("RSI_HOST_CALL", ()),
        ("RSI_ATTESTATION_TOKEN_CONTINUE", (0, PAGE))])
    def test_as_an_rsi_buffer(self, host, fid, arguments):
        realm, page = host.realm(), host.page_with(SECRET)
        assert realm.map(SHARED, page) == realm.rsi(abi.RSI_ATTESTATION_TOKEN_INIT) == 0
        assert realm.rsi(getattr(abi, fid), SHARED, *arguments) == abi.RSI_ERROR_INPUT
        assert (host.read(page), host.count(page, PAGE, 0)) == (SECRET, 511)
        assert realm.rsi(getattr(abi, fid), PRIVATE, *arguments) in (0, abi.RSI_INCOMPLETE)

    @pytest.mark.parametrize("role", ["RD", "root RTT", "RTT", "REC", "auxiliary", "DATA",
                                      "unknown DATA"])
    def test_as_a_granule_of_a_realm(self, host, role):
        sharer, rd = host.realm(), host.delegated_page()
        root = delegated_root(host, but=3 if role == "root RTT" else None)
        page = root + 3 * PAGE if role == "root RTT" else host.pages()
        if role not in ("RD", "root RTT"):
            assert create_realm(host, rd, root) == 0
        if "DATA" in role:
            assert host.smc(abi.RMI_RTT_CREATE, rd, host.delegated_page(), 0, 3)[0] == 0
        rec = page if role == "REC" else host.delegated_page()

        def give():
            if role in ("RD", "root RTT"):
                return create_realm(host, page if role == "RD" else rd, root)
            if role in ("REC", "auxiliary"):
                parameters, count = host.pages(), host.smc(abi.RMI_REC_AUX_COUNT, rd)[1]
                aux = [host.delegated_page() for _ in range(count)]
                host.store(parameters + 0x800, count, *aux[1:], aux[0] if role == "REC" else page)
                return host.smc(abi.RMI_REC_CREATE, rd, rec, parameters)[0]
            return host.smc(*{"RTT": (abi.RMI_RTT_CREATE, rd, page, 0, 3),
                              "DATA": (abi.RMI_DATA_CREATE, rd, page, 0, host.pages()),
                              "unknown DATA": (abi.RMI_DATA_CREATE_UNKNOWN, rd, page, 0)}[role])[0]

        assert sharer.map(SHARED, page) == 0
        assert give() == REFUSED and host.is_wiped(page)
        assert sharer.unmap(SHARED) == host.delegate(page) == give() == 0
        for call in ((abi.RMI_REC_DESTROY, rec), (abi.RMI_DATA_DESTROY, rd, 0),
                     (abi.RMI_RTT_DESTROY, rd, 0, 3)):
            host.smc(*call)
        assert host.smc(abi.RMI_REALM_DESTROY, page if role == "RD" else rd)[0] == 0


class TestReset:
    """Hazard 6, on the release image."""

    @pytest.mark.parametrize("how", ["psci", "button"])
    def test_what_was_hidden_is_wiped(self, how):
        with puppet.boot() as host:
            puppet.check_reset_wipes(host, how)

    def test_with_a_device_tree_that_does_not_fill_its_mib(self, tmp_path):
        """QEMU's own tree is padded to 1 MiB, and so overwrites all of that at a reset."""
        whole, small = tmp_path / "whole.dtb", tmp_path / "small.dtb"
        dump = qemu.Machine(board=f"{qemu.BOARD},dumpdtb={qemu.escape(whole)}")
        qemu.run(dump, puppet.ANSWER_LIMIT)
        tree = whole.read_bytes()
        strings, size = struct.unpack_from(">12xI16xI", tree)
        small.write_bytes(tree[:4] + struct.pack(">I", strings + size) + tree[8:strings + size])
        with puppet.boot(extra=["-dtb", str(small)]) as host:
            puppet.check_reset_wipes(host, "button")

    def test_an_exclusive_page_behind_the_device_tree(self):
        with puppet.boot(bios=paths.build_dir() / "aster-hostile-rmm.bin") as host:
            rmm, page = puppet.World(host, abi.CALL_PUPPET_RMM), abi.DTB_BASE + abi.DTB_SIZE // 2
            rmm.order(abi.ORDER_PLAN, abi.SMC_2GPT_NS_SHARE, page, PAGE)
            assert host.smc(abi.RMI_RTT_MAP_UNPROTECTED, 0, 0, 3, page)[0] == 0
            assert rmm.smc(abi.SMC_2GPT_EX_ACCESS, page, PAGE, 1) == 0
            rmm.store(page, SECRET)
            assert host.read(page) == "GPF"
            host.reset("psci")
            assert host.is_wiped(page)
