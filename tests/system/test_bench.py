"""What the benchmark counts, and that its guard against growth can fail. Nothing here is timed."""

import pytest

from aster_cli import bench, paths


@pytest.fixture(scope="module")
def events(build_dir):
    return bench.count_events(build_dir)


@pytest.mark.parametrize("row, switches, broadcasts", [
    ("SMCCC_VERSION", 0, 0),
    ("RMI_VERSION", 2, 0),
    ("REC_ENTER + RSI_HOST_CALL", 2, 0),
    ("REC_ENTER + MMIO write", 2, 0),
    ("RSI_VERSION in realm", 0, 0),
    ("DATA_CREATE measured sha256", 2, 0),
    ("RTT_CREATE level 3", 2, 0),
    ("GRANULE_DELEGATE sequential", 2, 1),
    ("GRANULE_UNDELEGATE sequential", 2, 2),
    ("DATA_DESTROY ascending", 2, 1),
    ("DATA_DESTROY before activation", 2, 0),
    ("RTT_MAP_UNPROTECTED", 2, 1),
    ("RTT_UNMAP_UNPROTECTED ascending", 2, 2),
    ("exclusive access on", 0, 1),
    ("exclusive access off", 0, 1),
])
def test_no_call_invalidates_more_than_it_must(events, row, switches, broadcasts):
    assert events[row] == {"world_switches": switches, "local_invalidations": switches,
                           "broadcast_invalidations": broadcasts}


def test_growth_of_over_five_percent_is_found():
    record = bench.read_record(paths.root())
    counts = {name: row.instructions for name, row in record.items()}
    limit = counts["RMI_VERSION"] * 105 // 100
    assert bench.regressions({**counts, "RMI_VERSION": limit}, record) == []
    [grown] = bench.regressions({**counts, "RMI_VERSION": limit + 1}, record)
    assert grown.startswith("RMI_VERSION grew")
    del counts["boot_ticks"]
    assert bench.regressions(counts, record) == ["boot_ticks is not both measured and recorded"]
