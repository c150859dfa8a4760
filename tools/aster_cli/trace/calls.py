"""Each call's arguments, results and purpose, and the meaning of its return value."""

from collections.abc import Sequence
from dataclasses import dataclass

from aster_cli.trace import names

NOT_SUPPORTED = 2**64 - 1
LATER = 1 << 63  # RSI_LATER in rmm/rsi/rsi.h


@dataclass(frozen=True)
class Signature:
    arguments: str
    results: str
    purpose: str  # completes "The host asks the RMM to", and may name arguments and {realm}


# An argument or a result that the trace leaves out, such as a key, is not here either.
SIGNATURES = {name: Signature(*row) for name, row in {
    "RMI_VERSION": ("req", "lower higher", "confirm the version of its interface"),
    "RMI_FEATURES": ("index", "value", "say what a realm can have"),
    "RMI_GRANULE_DELEGATE": ("addr", "", "take granule {addr} into the realm world"),
    "RMI_GRANULE_UNDELEGATE": ("addr", "", "give granule {addr} back"),
    "RMI_DATA_CREATE": ("rd data ipa src flags", "",
                        "copy a page into granule {data}, and map it in {realm} at {ipa}"),
    "RMI_DATA_CREATE_UNKNOWN": ("rd data ipa", "",
                                "wipe granule {data}, and map it in {realm} at {ipa}"),
    "RMI_DATA_DESTROY": ("rd ipa", "data top", "take away the page that {realm} has at {ipa}"),
    "RMI_REALM_ACTIVATE": ("rd", "", "fix the measurement of {realm}, so that it can run"),
    "RMI_REALM_CREATE": ("rd params_ptr", "", "create a realm, with granule {rd} to describe it"),
    "RMI_REALM_DESTROY": ("rd", "", "destroy {realm}"),
    "RMI_REC_AUX_COUNT": ("rd", "aux_count", "say how many more granules a virtual CPU needs"),
    "RMI_REC_CREATE": ("rd rec params_ptr", "", "give {realm} a virtual CPU, kept in {rec}"),
    "RMI_REC_DESTROY": ("rec", "", "destroy a virtual CPU of {realm}"),
    "RMI_REC_ENTER": ("rec run_ptr", "", "run {realm}"),
    "RMI_PSCI_COMPLETE": ("rec target_rec status", "", "finish a power request of {realm}"),
    "RMI_RTT_CREATE": ("rd rtt ipa level", "",
                       "make granule {rtt} a level {level} page table of {realm}"),
    "RMI_RTT_DESTROY": ("rd ipa level", "rtt top", "remove a level {level} page table of {realm}"),
    "RMI_RTT_FOLD": ("rd ipa level", "rtt", "replace a page table of {realm} by one entry"),
    "RMI_RTT_MAP_UNPROTECTED": ("rd ipa level desc", "",
                                "share host memory with {realm}, which will see it at {ipa}"),
    "RMI_RTT_UNMAP_UNPROTECTED": ("rd ipa level", "top",
                                  "stop sharing the memory that {realm} sees at {ipa}"),
    "RMI_RTT_READ_ENTRY": ("rd ipa level", "walk_level state desc ripas",
                           "say what {realm} has at {ipa}"),
    "RMI_RTT_INIT_RIPAS": ("rd base top", "out_top", "mark {base} to {top} as RAM of {realm}"),
    "RMI_RTT_SET_RIPAS": ("rd rec base top", "out_top",
                          "change {base} to {top} as {realm} has requested"),
    "RMI_ASTER_VERSION": ("req", "lower higher policy", "confirm the version of Aster's calls"),
    "RMI_SANDBOX_CREATE": ("rd window_base window_size", "",
                           "make the new realm a sandbox, with one window of shared memory"),
    "RMI_LOADER_CREATE": ("rd data ipa", "",
                          "put a page of the trusted loader in granule {data}, for {realm}"),
    "RMI_DEBUG_PROBE": ("access pa value", "value", "touch {pa}, as a compromised RMM might"),
    "RMI_DEBUG_AUDIT": ("", "address", "check its invariants"),
    "RMI_DEBUG_PANIC": ("", "", "panic"),

    "RSI_VERSION": ("req", "lower higher", "confirm the version of its interface"),
    "RSI_FEATURES": ("index", "value", "list its features"),
    "RSI_MEASUREMENT_READ": ("index", "value_0 value_1", "read out measurement {index}"),
    "RSI_MEASUREMENT_EXTEND": ("index size value_0 value_1", "", "extend measurement {index}"),
    "RSI_ATTESTATION_TOKEN_INIT": ("challenge_0 challenge_1", "size", "begin an attestation token"),
    "RSI_ATTESTATION_TOKEN_CONTINUE": ("addr offset size", "len", "go on with the token"),
    "RSI_REALM_CONFIG": ("addr", "", "describe the realm"),
    "RSI_IPA_STATE_SET": ("base top ripas flags", "", "change whether {base} to {top} is RAM"),
    "RSI_IPA_STATE_GET": ("base top", "out_top ripas", "say whether {base} is RAM"),
    "RSI_HOST_CALL": ("addr", "", "pass a message to the host"),
    "RSI_ASTER_VERSION": ("req", "lower higher", "confirm the version of Aster's calls"),
    "RSI_EX_ACCESS": ("list count lock", "", "{locking} {count} of its window's pages"),
    "RSI_MMIO": ("base size virtio_id", "", "let the host emulate a device at {base}"),
    "RSI_INTERRUPT": ("intid", "", "let the host send it interrupt {intid}"),
    "RSI_SANDBOX_INFO": ("addr", "", "describe its window, its identity and the policy"),
    "RSI_SEAL": ("addr", "", "record its identity, once and for all"),
    "RSI_DERIVE_KEY": ("version", "", "derive a key from its identity"),

    "RMM_GTSI_DELEGATE": ("addr", "", "delegate granule {addr}, which needs the host's consent"),
    "RMM_GTSI_UNDELEGATE": ("addr", "", "undelegate granule {addr}, which it has wiped"),
    "SMC_2GPT_NS_SHARE": ("addr size", "", "share {addr}, which needs the host's consent"),
    "SMC_2GPT_NS_UNSHARE": ("addr size", "", "stop sharing the memory at {addr}"),
    "SMC_2GPT_EX_ACCESS": ("addr size lock", "", "{locking} the shared memory at {addr}"),
    "RMM_RMI_REQ_COMPLETE": ("status x1 x2", "", "return to the host"),

    "SMCCC_VERSION": ("", "", "give the version of the calling convention"),
    "SMCCC_ARCH_FEATURES": ("fid", "", "say whether it has function {fid}"),
    "PSCI_VERSION": ("", "", "give the version of its power interface"),
    "PSCI_FEATURES": ("fid", "", "say whether it has function {fid}"),
    "PSCI_CPU_SUSPEND": ("power_state entry context", "", "suspend this CPU"),
    "PSCI_CPU_OFF": ("", "", "turn this CPU off"),
    "PSCI_CPU_ON": ("target entry context", "", "start CPU {target}"),
    "PSCI_AFFINITY_INFO": ("target level", "", "say whether CPU {target} exists and is on"),
    "PSCI_SYSTEM_OFF": ("", "", "power off"),
    "PSCI_SYSTEM_RESET": ("", "", "reset"),
}.items()}
UNKNOWN = Signature("x1 x2 x3", "", "run a function that Aster does not define")

DECIMAL = {"level", "walk_level", "index", "count", "lock", "aux_count", "intid", "version", "len",
           "virtio_id"}
ENUMERATED = {"ripas": "ripas", "state": "rmi_rtt_state"}

# The conditions that the reference host or a service can meet. docs/abi.md has Aster's others.
CONDITIONS = {
    "rtt_walk": "no page table covers that address yet",
    "rtte_state": "the page table's entry is in the wrong state",
    "rtt_live": "the page table still maps something",
    "buffer": "the buffer is misaligned, or is not private memory",
    "buffer_empty": "the buffer is not in RAM",
    "count_or_lock": "the count or the lock flag is out of range",
    "not_window": "a page on the list is not in the sandbox's window",
    "newer_version": "a service may not have the key of a newer version",
    "sealed": "the identity is sealed already",
    "index_bound": "there is no such measurement",
    "undeclared_interrupt": "the sandbox has not declared that interrupt",
}


def signature(name: str) -> Signature:
    return SIGNATURES.get(name, UNKNOWN)


def show(field: str, value: int) -> str:
    if field in ENUMERATED:
        return names.member(ENUMERATED[field], value)
    return str(value) if field in DECIMAL else hex(value)


def fields(values: dict[str, int]) -> Sequence[str]:
    return [f"{field}={show(field, value)}" for field, value in values.items()]


def status(name: str, code: int) -> str:
    """What X0 says after the call of this name."""
    if code == NOT_SUPPORTED:
        return "SMCCC_NOT_SUPPORTED"
    if code == LATER:
        return "RSI_LATER"
    if name == "RMI_DEBUG_PROBE":
        return f"a fault, ESR {code:#x}" if code else "no fault"
    if name.startswith("RMI_") and name != "RMI_DEBUG_AUDIT":
        return names.member("rmi_status", code & 0xFF) + (f"({code >> 8})" if code >> 8 else "")
    if name.startswith("RSI_"):
        return names.member("rsi_status", code)
    if name == "PSCI_AFFINITY_INFO" and code in names.enumeration("psci_affinity"):
        return names.member("psci_affinity", code)
    family = "EL3_" if name.startswith(("RMM_", "SMC_")) else "PSCI_"
    return names.statuses(family).get(code, hex(code))
