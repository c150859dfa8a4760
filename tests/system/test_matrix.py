"""Every actor tries every access to every kind of memory. docs/isolation.md must say the same."""

import itertools

import pytest

import puppet
from aster_cli import paths
from puppet import PAGE, PRIVATE, SECRET, SHARED, WINDOW, abi

STATES = ["normal", "delegated", "shared", "exclusive", "secure", "root"]
ROWS = [("Host", "Non-secure"), ("Secure payload", "Secure"), ("Secure payload", "Non-secure"),
        ("Realm EL2", "Realm"), ("Realm EL2", "Non-secure"),
        ("The sandbox", "protected IPA"), ("The sandbox", "unprotected IPA"),
        ("Another sandbox", "protected IPA"), ("Another sandbox", "unprotected IPA")]
CODE, DATA, SCRIBBLE = 0, 8, 16


def documented():
    text = (paths.root() / "docs/isolation.md").read_text()
    table = text[text.index("| Actor |"):].split("\n\n")[0]
    head, _, *rows = ([cell.strip(" *") for cell in line.strip("|").split("|")]
                      for line in table.splitlines())
    assert head[2:] == STATES and [tuple(row[:2]) for row in rows] == ROWS
    return {(*row[:2], state): cell for row in rows for state, cell in zip(STATES, row[2:])}


class Scene:
    def __init__(self, host):
        self.host, self.sandbox, self.other = host, host.sandbox(), host.sandbox()
        self.scribbles = itertools.count(1)
        assert self.sandbox.lock(WINDOW + PAGE) == 0
        normal, secure = host.pages(), abi.BL32_BASE + abi.BL32_SIZE - PAGE
        # Who can vouch for the contents, and at which address.
        self.owners = {"normal": (host, normal), "delegated": (self.sandbox, PRIVATE),
                       "shared": (self.sandbox, WINDOW), "exclusive": (self.sandbox, WINDOW + PAGE),
                       "secure": (host.secure, secure)}
        for owner, address in self.owners.values():
            owner.store(address, abi.PROBE_CODE, SECRET)
        self.pages = {"normal": normal, "delegated": self.sandbox.behind(PRIVATE),
                      "shared": self.sandbox.window, "exclusive": self.sandbox.window + PAGE,
                      "secure": secure, "root": abi.GPT_BASE}

    def route(self, row, state):
        """The actor, and its best address for the page."""
        host, page = self.host, self.pages[state]
        direct = [host, host.secure, host.secure_as_host, host.rmm, host.rmm_as_host]
        if row in ROWS[:len(direct)]:
            return direct[ROWS.index(row)], page
        sandbox = self.sandbox if row[0] == "The sandbox" else self.other
        half = SHARED if row[1] == "unprotected IPA" else 0
        owner, ipa = self.owners.get(state, (None, 0))
        if owner is sandbox and ipa & SHARED == half:
            return sandbox, ipa
        # The host helps all it can: it tries to put the page at the IPA that will be used.
        if half:
            assert sandbox.map(half | page, page) != 0
        else:
            sandbox.add_tables(page)
            assert sandbox.rmi(abi.RMI_DATA_CREATE_UNKNOWN, page, page) != 0
        return sandbox, half | page

    def cell(self, row, state):
        actor, address = self.route(row, state)
        scribble = next(self.scribbles)
        read, execute = actor.read(address + DATA), actor.execute(address + CODE)
        write = actor.write(address + SCRIBBLE, scribble)
        if state in self.owners:
            owner, own = self.owners[state]
            assert (owner.read(own + SCRIBBLE) == scribble) == (write is None)
        results = ["yes" if read == SECRET else read, write or "yes",
                   "yes" if execute == abi.PROBE_CODE_RESULT else execute]
        return str(results[0]) if len(set(results)) == 1 else " / ".join(map(str, results))


@pytest.fixture(scope="module")
def scene(debug_host):
    return Scene(debug_host)


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize("row", ROWS, ids=", ".join)
def test_the_matrix(scene, row, state):
    assert scene.cell(row, state) == documented()[(*row, state)]


@pytest.mark.parametrize("ipa", [PRIVATE, WINDOW, WINDOW + PAGE], ids=STATES[1:4])
def test_the_same_ipa_is_another_page_in_another_sandbox(scene, ipa):
    assert scene.other.read(ipa + DATA) == 0
    scene.other.store(ipa + DATA, puppet.OTHER)
    assert (scene.sandbox.read(ipa + DATA), scene.other.read(ipa + DATA)) == (SECRET, puppet.OTHER)


@pytest.mark.parametrize("name", ["FLASH_BASE", "SECURE_RAM_BASE", "MONITOR_BASE",
                                  "SECURE_GPIO_BASE"])
def test_no_world_reaches_the_rest_of_root_memory(scene, name):
    for row in ROWS[:5]:
        assert scene.route(row, "root")[0].read(getattr(abi, name)) == "GPF"


@pytest.mark.parametrize("name", ["RMM_BASE", "BOOT_INFO_BASE", "MAILBOX_BASE",
                                  "GRANULE_TABLE_BASE"])
def test_only_the_rmm_reaches_its_own_memory(scene, name):
    faults = [scene.route(row, "root")[0].read(getattr(abi, name)) == "GPF" for row in ROWS[:5]]
    assert faults == [row != ("Realm EL2", "Realm") for row in ROWS[:5]]


@pytest.mark.parametrize("device", [0x0A00_0000, 0x40_1000_0000], ids=["virtio", "PCI"])
def test_only_the_host_reaches_its_devices(scene, device):
    assert scene.host.rmm.read(device) == scene.host.rmm_as_host.read(device) == "GPF"
    if device < abi.RAM_BASE:  # the host and the secure payload map no more
        assert scene.host.secure.read(device) == scene.host.secure_as_host.read(device) == "GPF"
        assert scene.host.read(device) & 0xFFFF_FFFF == int.from_bytes(b"virt", "little")
