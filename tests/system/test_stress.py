"""Races and churn on QEMU. These are the short forms; `aster stress` raises the two counts."""

import os
import random
from collections import Counter

import puppet
from puppet import BLOCK, PAGE, PRIVATE, SECRET, WINDOW, abi

CALLS = int(os.environ.get("ASTER_RACE_CALLS", 10_000))
LAUNCHES = int(os.environ.get("ASTER_LAUNCHES", 8))
SEED = int(os.environ.get("ASTER_RACE_SEED", 1))
CPUS = 4
ROUND = 10_000  # calls; stray ones tangle the realms up, so each round starts afresh
FIRST_GRANULES = 64 * PAGE  # of each block of the arena: more than the race uses
SPARE_ROUNDS = 20


def tally(host):
    """How often each command has succeeded, and how often it has failed."""
    successes, failures, index = Counter(), Counter(), 0
    while (row := host.do("tally", index))[0] != 0:
        name = next(name for name, fid in vars(abi).items() if fid == row[0])
        successes[name] += row[1]
        failures[name] += row[2]
        index += 1
    return successes, failures


def is_thorough(successes, failures):
    return min(*successes.values(), *failures.values()) > CALLS / 20_000


def test_four_cpus_race_on_the_same_granules_and_realms():
    """Which calls succeed is up to the scheduler, so the race goes on until it is thorough."""
    seeds = random.Random(SEED)
    with puppet.boot(debug=True, cpus=CPUS, memory="1G", time_limit=900 + CALLS / 100) as host:
        host.answer_limit = None
        arena, done = host.pages(1024, BLOCK), 0
        while done < CALLS or not is_thorough(*tally(host)):
            assert done < CALLS + SPARE_ROUNDS * ROUND, tally(host)
            share = -(-(min(ROUND, CALLS - done) if done < CALLS else ROUND) // CPUS)
            for cpu in range(1, CPUS):
                host.start(cpu, "race", arena, seeds.getrandbits(64), share)
            done += host.do("race", arena, seeds.getrandbits(64), share)[0]
            done += sum(host.do("join", cpu)[0] for cpu in range(1, CPUS))
            host.audit()
            host.do("reclaim", arena)
            for block in (arena, arena + BLOCK):
                assert host.do("sweep", block, FIRST_GRANULES)[0] * PAGE == FIRST_GRANULES
            if done % (5 * ROUND) == 0:
                print(f"{done:,} calls, every audit passed", flush=True)

        successes, failures = tally(host)
        print(*(f"{name}: {successes[name]:,} done, {failures[name]:,} refused"
                for name in successes), sep="\n")
        assert successes.total() + failures.total() == done


def test_sandboxes_come_and_go_without_a_leak():
    """Two live at a time. The host has two VMIDs for them, so one that leaked would be refused."""
    with puppet.boot(debug=True, cpus=1, memory="1G", time_limit=600 + 5 * LAUNCHES) as host:
        first, free = host.pages(), host.do("machine")[2]
        older, most = None, 0
        for launch in range(1, LAUNCHES + 1):
            sandbox = host.sandbox()
            assert sandbox.read(PRIVATE) == 0
            sandbox.store(PRIVATE, SECRET)
            assert sandbox.lock(WINDOW + launch % puppet.WINDOW_PAGES * PAGE) == 0
            most = max(most, free - host.do("machine")[2])
            if older is not None:
                older.destroy()
            older = sandbox
            if launch % 100 == 0:
                print(f"{launch:,} launches", flush=True)
        host.destroy_realms()

        assert host.do("machine")[2] == free
        host.audit()
        used = 2 * most * PAGE  # the allocator takes the lowest pages, so this is all and more
        assert host.do("sweep", first, used)[0] * PAGE == used
        assert host.count(first, used, SECRET) == 0
