/*
 * The RMM's commands, each through rmi_handle, as an inductive step (rmm_model/step.h). What is
 * written here for a command is what it does beyond keeping the invariant, and the cases that
 * show the bounds to be wide enough.
 */
#include "rmm_model/step.h"

static bool finish(void) {
    const bool succeeded = call();

    end(succeeded);
    return succeeded;
}

static bool realm_step(uint32_t fid) {
    begin(fid, 0);
    follow_realm(host_x[1]);
    return finish();
}

static bool query(uint32_t fid) {
    begin(fid, 0);
    if (fid != RMI_VERSION && fid != RMI_FEATURES) {
        follow_realm(host_x[1]);
    }
    const bool succeeded = call();
    end(false);
    return succeeded;
}

static bool refused_by_rtt(unsigned level) {
    return result[0] == RMI_CODE(RMI_ERROR_RTT, level);
}

/* The invariant holds at boot, when the granule table is zero and all host RAM is normal. */
PROOF(initial_state, 0) {
    invariant();
    COVER(!realm_exists(), "the state at boot");
}

PROOF(narrowing, 0) {
    make_any_state(0);
    assume_invariant();
    const uint8_t g = any_below(GRANULES);
    const uint8_t level = ghost.level[g];

    narrow();
    PROVE(before.gpt_states[g] == gpt_states[g] &&
              IMPLIES(realm_exists(), SAME(before.realm, the_realm)),
          "narrowing changes no GPT entry and no RD");
    EACH_ENTRY(i) {
        PROVE(IMPLIES(is_own(g, GRANULE_RTT),
                      before.rtts[g][i] == rtts[g][i] && level == ghost.level[g]),
              "narrowing changes no RTT");
    }
    COVER(is_own(g, GRANULE_RTT) && rtte_kind(rtts[g][1]) == RTTE_SHARED, "a realm with a mapping");
}

PROOF(version, 4) {
    const bool ok = query(RMI_VERSION);
    COVER(ok, "success");
    COVER(!ok, "failure");
}

PROOF(features, 4) {
    const bool ok = query(RMI_FEATURES);
    COVER(ok && result[1] != 0, "feature register 0");
}

PROOF(granule_delegate, 4) {
    begin(RMI_GRANULE_DELEGATE, 0);
    const uint8_t g = granule_at(host_x[1]);
    const bool was_shared = is_own(g, GRANULE_SHARED);
    const bool ok = finish();
    PROVE(ok == went(g, GRANULE_UNDELEGATED, GRANULE_DELEGATED), "the granule is delegated");
    COVER(ok, "success");
    COVER(!ok && was_shared, "the refusal of a granule that is mapped as shared");
}

PROOF(granule_undelegate, 4) {
    begin(RMI_GRANULE_UNDELEGATE, 0);
    const uint8_t g = granule_at(host_x[1]);
    const bool ok = finish();
    PROVE(ok == went(g, GRANULE_DELEGATED, GRANULE_UNDELEGATED), "the granule is undelegated");
    COVER(ok, "success");
    COVER(!ok && is_own(g, GRANULE_DATA), "the refusal of a granule in use");
}

PROOF(realm_create, 4) {
    begin(RMI_REALM_CREATE, 0);
    follow_realm(host_x[1]);
    MAKE_ARBITRARY(realm_params);
    ASSUME(realm_params.vmid < VMIDS);
    const bool ok = call();
    if (ok) {
        EACH_GRANULE(g) {
            ghost.level[g] = the_realm.start_level;
            ghost.page[g] = g == granule_at(the_realm.root) ? 0 : protected_pages();
        }
    }
    end(ok);
    PROVE(IMPLIES(ok, realm_exists() && the_realm.state == REALM_NEW && !is_sandbox(&the_realm)),
          "a realm starts new and standard");
    PROVE(IMPLIES(ok && the_realm.vmid == before.vmid, !before.vmid_in_use),
          "a new realm's VMID was free");
    COVER(ok && the_realm.root_count == 2, "two root tables");
    COVER(ok && the_realm.start_level == 0, "four levels");
    COVER(!ok, "failure");
}

PROOF(realm_activate, 4) {
    const bool ok = realm_step(RMI_REALM_ACTIVATE);
    PROVE(IMPLIES(ok, before.realm.state == REALM_NEW && the_realm.state == REALM_ACTIVE),
          "only a new realm is activated");
    PROVE(IMPLIES(ok && !is_sandbox(&the_realm),
                  (boot_info.policy.flags & ASTER_POLICY_SANDBOX_ONLY) == 0),
          "a standard realm is activated only if the policy allows");
    COVER(ok && is_sandbox(&the_realm), "a sandbox");
    COVER(ok && !is_sandbox(&the_realm), "a standard realm");
    COVER(!ok && realm_exists(), "failure");
}

PROOF(realm_destroy, 4) {
    const bool ok = realm_step(RMI_REALM_DESTROY);
    PROVE(IMPLIES(ok, !realm_exists()), "the realm is gone");
    COVER(ok && count_that_went(GRANULE_SHARED, GRANULE_UNDELEGATED) >= 4, "shared blocks");
    COVER(ok && count_that_went(GRANULE_RTT, GRANULE_DELEGATED) == 2, "two root tables");
    COVER(result[0] == RMI_ERROR_REALM, "the refusal of a live realm");
}

PROOF(sandbox_create, 4) {
    const bool ok = realm_step(RMI_SANDBOX_CREATE);
    PROVE(IMPLIES(ok, is_sandbox(&the_realm) && !is_sandbox(&before.realm)),
          "a realm becomes a sandbox once");
    COVER(ok, "success");
    COVER(!ok && result[1] == ASTER_REFUSED_NOT_EMPTY, "the refusal of a realm that is not empty");
}

PROOF(rtt_create, 4) {
    begin(RMI_RTT_CREATE, 0);
    follow_realm(host_x[1]);
    const uint8_t g = granule_at(host_x[2]) & LAST_GRANULE;
    const bool ok = call();
    if (ok) {
        ghost.level[g] = host_x[4];
        ghost.page[g] = host_x[3] >> GRANULE_SHIFT;
    }
    end(ok);
    PROVE(IMPLIES(ok, went(g, GRANULE_DELEGATED, GRANULE_RTT)), "the granule becomes a table");
    COVER(ok && the_realm.start_level == 0 && host_x[4] == 3, "a fourth level");
    COVER(ok && rtte_kind(rtts[g][1]) == RTTE_ASSIGNED, "the split of a private block");
    COVER(ok && rtte_kind(rtts[g][1]) == RTTE_SHARED, "the split of a shared block");
    COVER(refused_by_rtt(1), "failure");
}

PROOF(rtt_destroy, 4) {
    const bool ok = realm_step(RMI_RTT_DESTROY);
    PROVE(IMPLIES(ok, went(granule_at(result[1]), GRANULE_RTT, GRANULE_DELEGATED)),
          "the table that is returned is free");
    COVER(ok && count_that_went(GRANULE_SHARED, GRANULE_UNDELEGATED) == 4, "the last four shares");
    COVER(ok && count_that_went(GRANULE_EXCLUSIVE, GRANULE_UNDELEGATED) > 0, "a locked page");
    COVER(refused_by_rtt(3), "the refusal of a live table");
}

PROOF(rtt_fold, 4) {
    const bool ok = realm_step(RMI_RTT_FOLD);
    const uint8_t g = granule_at(result[1]);
    PROVE(IMPLIES(ok, went(g, GRANULE_RTT, GRANULE_DELEGATED)),
          "the table that is returned is free");
    COVER(ok && rtte_kind(rtts[g][0]) == RTTE_ASSIGNED, "a private block");
    COVER(ok && rtte_kind(rtts[g][0]) == RTTE_SHARED, "a shared block");
    COVER(ok && host_x[3] == 1, "a level 1 table");
    COVER(refused_by_rtt(3), "the refusal of a mixed table");
}

PROOF(rtt_read_entry, 4) {
    const bool ok = query(RMI_RTT_READ_ENTRY);
    COVER(ok && the_realm.start_level == 0 && result[1] == 3 && result[2] == RMI_ASSIGNED,
          "a walk of four levels");
    COVER(!ok && realm_exists(), "failure");
}

PROOF(rtt_init_ripas, 4) {
    const bool ok = realm_step(RMI_RTT_INIT_RIPAS);
    PROVE(IMPLIES(ok, result[1] > host_x[2] && result[1] <= host_x[3]),
          "RTT_INIT_RIPAS makes progress, within the range");
    COVER(ok && result[1] - host_x[2] == RMI_RTT_ENTRIES * GRANULE_SIZE, "a whole table's range");
    COVER(refused_by_rtt(3), "failure");
}

PROOF(rtt_set_ripas, 4) {
    begin(RMI_RTT_SET_RIPAS, 1);
    follow_realm(host_x[1]);
    follow_rec(host_x[2], 0);
    const bool ok = finish();
    PROVE(IMPLIES(ok, realm_has_rec(0) && before.first_rec.pending == PENDING_RIPAS &&
                          host_x[3] == before.first_rec.ripas.next && result[1] > host_x[3] &&
                          result[1] <= before.first_rec.ripas.top),
          "RTT_SET_RIPAS makes progress, within what the realm asked for");
    COVER(ok && result[1] - host_x[3] == RMI_RTT_ENTRIES * GRANULE_SIZE, "a whole table's range");
    COVER(result[0] == RMI_ERROR_REC && !realm_has_rec(0), "the refusal of another realm's REC");
    COVER(refused_by_rtt(2), "failure");
}

static bool data_step(uint32_t fid) {
    const bool ok = realm_step(fid);

    PROVE(ok == went(granule_at(host_x[2]), GRANULE_DELEGATED, GRANULE_DATA),
          "the granule becomes DATA");
    COVER(ok && the_realm.start_level == 0, "a page under four levels");
    COVER(refused_by_rtt(3), "the refusal of an entry in use");
    return ok;
}

PROOF(data_create, 4) {
    const bool ok = data_step(RMI_DATA_CREATE);
    PROVE(IMPLIES(ok && is_sandbox(&the_realm),
                  host_x[5] == RMI_MEASURE_CONTENT && host_x[3] != ASTER_LOADER_BASE),
          "a sandbox's data is measured, and outside the loader's range");
}

PROOF(data_create_unknown, 4) {
    const bool ok = data_step(RMI_DATA_CREATE_UNKNOWN);
    PROVE(IMPLIES(ok && is_sandbox(&the_realm), host_x[3] != ASTER_LOADER_BASE),
          "no wiped page enters the loader's range");
}

PROOF(loader_create, 4) {
    const bool ok = data_step(RMI_LOADER_CREATE);
    PROVE(IMPLIES(ok, is_sandbox(&the_realm) && the_realm.state == REALM_NEW &&
                          host_x[3] == ASTER_LOADER_BASE),
          "the loader goes only into its range of a new sandbox");
}

PROOF(data_destroy, 4) {
    const bool ok = realm_step(RMI_DATA_DESTROY);
    PROVE(IMPLIES(ok, went(granule_at(result[1]), GRANULE_DATA, GRANULE_DELEGATED)),
          "the DATA granule that is returned is free");
    PROVE(IMPLIES(ok && is_sandbox(&the_realm) && the_realm.state == REALM_NEW,
                  the_realm.sandbox.tampered),
          "a new sandbox that loses a page is spoilt");
    COVER(ok && the_realm.start_level == 0, "a page under four levels");
    COVER(refused_by_rtt(2), "failure");
}

PROOF(rtt_map_unprotected, 4) {
    const bool ok = realm_step(RMI_RTT_MAP_UNPROTECTED);
    const uint8_t g = granule_at(host_x[4] & RMI_DESC_ADDRESS);
    COVER(ok && count_that_went(GRANULE_UNDELEGATED, GRANULE_WINDOW) == 4, "a block of a window");
    COVER(ok && went(g, GRANULE_UNDELEGATED, GRANULE_SHARED) &&
              SHARES(words[(g + 1) & LAST_GRANULE]) == GRANULE_MAX_SHARES && host_x[3] < 3 &&
              before.words[(g + 1) & LAST_GRANULE] != words[(g + 1) & LAST_GRANULE],
          "a block with one new share and one at the limit");
    COVER(!ok && result[1] == ASTER_REFUSED_WINDOW_PAGE && is_own(g, GRANULE_DATA),
          "the refusal of private memory");
}

PROOF(rtt_unmap_unprotected, 4) {
    const bool ok = realm_step(RMI_RTT_UNMAP_UNPROTECTED);
    COVER(ok && count_that_went(GRANULE_SHARED, GRANULE_UNDELEGATED) == 3,
          "a block of which a part stays shared");
    COVER(ok && count_that_went(GRANULE_EXCLUSIVE, GRANULE_UNDELEGATED) > 0, "a locked page");
    COVER(refused_by_rtt(3), "failure");
}

/* A realm's call, so it starts at the handler, with the lock that rsi_sandbox_call takes. */
PROOF(rsi_ex_access, 3) {
    struct run run = {.realm = &the_realm};

    begin(RSI_EX_ACCESS, 0);
    ASSUME(realm_exists() && is_sandbox(&the_realm));
    CHECK(granule_lock(the_realm.rd, GRANULE_RD));
    const uint64_t status = rsi_ex_access(&run, &the_realm, host_x[1], host_x[2], host_x[3]);
    granule_unlock_all();
    end(status == RSI_SUCCESS);
    COVER(count_that_went(GRANULE_WINDOW, GRANULE_EXCLUSIVE) == 2, "two pages locked");
    COVER(count_that_went(GRANULE_EXCLUSIVE, GRANULE_WINDOW) == 1, "a page unlocked");
    COVER(status == RSI_ERROR_INPUT, "failure");
}

PROOF(rec_aux_count, 4) {
    const bool ok = query(RMI_REC_AUX_COUNT);
    COVER(ok, "success");
    COVER(!ok, "failure");
}

PROOF(rec_create, 4) {
    begin(RMI_REC_CREATE, 1);
    follow_realm(host_x[1]);
    follow_rec(host_x[2], 0);
    MAKE_ARBITRARY(rec_params);
    const bool ok = finish();
    PROVE(IMPLIES(ok, realm_has_rec(0) && !first_rec.running && the_realm.state == REALM_NEW),
          "a REC is added only to a new realm");
    PROVE(IMPLIES(ok && is_sandbox(&the_realm) && first_rec.runnable,
                  first_rec.regs.pc == ASTER_LOADER_BASE && before.realm.next_rec_index == 0),
          "a sandbox's one runnable REC starts in the loader");
    COVER(ok && is_sandbox(&the_realm) && first_rec.runnable, "a sandbox's first REC");
    COVER(!ok && realm_exists() && rec_params.aux[0] == rec_params.aux[1], "failure");
}

PROOF(rec_destroy, 4) {
    begin(RMI_REC_DESTROY, 1);
    follow_rec_and_its_realm(host_x[1]);
    const bool ok = finish();
    PROVE(IMPLIES(ok, !rec_exists(0) && !before.first_rec.running),
          "a REC is destroyed only while it is not running");
    COVER(ok, "success");
    COVER(result[0] == RMI_ERROR_REC, "the refusal of a running REC");
}

PROOF(rec_enter, 4) {
    begin(RMI_REC_ENTER, 1);
    follow_rec_and_its_realm(host_x[1]);
    MAKE_ARBITRARY(run_page);
    const bool ok = finish();
    PROVE(IMPLIES(ok, !before.first_rec.running && !first_rec.running &&
                          before.first_rec.pending != PENDING_PSCI),
          "a REC is entered by one CPU at a time, and not while it waits for PSCI");
    PROVE(ok || realm_runs == 0, "a REC that is refused does not run");
    COVER(realm_runs > 0 && is_sandbox(&the_realm), "a sandbox runs");
    COVER(realm_runs > 0 && before.first_rec.pending == PENDING_MMIO, "the end of an MMIO access");
    COVER(realm_runs > 0 && before.first_rec.pending == PENDING_HOST_CALL,
          "the end of a host call");
    COVER(!ok && result[1] == ASTER_REFUSED_INTERRUPT, "the refusal of an interrupt");
}

PROOF(psci_complete, 4) {
    begin(RMI_PSCI_COMPLETE, 2);
    follow_rec_and_its_realm(host_x[1]);
    if (host_x[2] != host_x[1]) {
        follow_rec(host_x[2], 1);
    }
    const bool ok = finish();
    PROVE(IMPLIES(ok, realm_has_rec(1) && before.first_rec.pending == PENDING_PSCI &&
                          before.first_rec.regs.x[1] == second_rec.mpidr),
          "a PSCI request is completed only with the REC that it named");
    PROVE(IMPLIES(before.second_rec.runnable, SAME(before.second_rec, second_rec)),
          "a REC that is on is not reset");
    COVER(ok && !before.second_rec.runnable && second_rec.runnable, "a REC is started");
    COVER(!ok && rec_exists(1) && !realm_has_rec(1), "the refusal of another realm's REC");
}
