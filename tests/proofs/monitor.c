/*
 * The monitor, between a host and an RMM that may both pass anything. Nothing is shrunk. libgpt's
 * two loops are replaced by what gpt.c proves of them, so a range may have any length; the state
 * of one granule is kept, and that is any granule.
 *
 * monitor_host_call shows that the RMM is only ever entered in a state that meets is_ready_for_rmm.
 * monitor_rmm_call starts from any such state and keeps it, so it stands for any number of calls.
 */
#include "contract.h"

#define gpt_allows shipped_gpt_allows
#define gpt_set shipped_gpt_set
#include "lib/gpt/gpt.c"
#undef gpt_allows
#undef gpt_set

#include "monitor/monitor.h"

static bool noted_is_host_ram(pa_t base, uint64_t size);

#define is_host_ram noted_is_host_ram
#include "monitor/dispatch.c"
#include "monitor/forward.c"
#include "monitor/psci.c"
#include "monitor/secure.c"
#include "monitor/transition.c"
#include "monitor/world.c"
#undef is_host_ram

uint64_t sysreg_tpidr_el3;
uint64_t sysreg_scr_el3;
uint64_t sysreg_esr_el3;
uint64_t sysreg_gptbr_el3;

static struct {
    pa_t pa;
    enum gpt_state state;
    bool stale; /* changed since the TLBs last dropped it */
} watched;

static struct {
    bool is_running;
    struct request request;
    bool names_host_ram;
    bool names_watched;
    enum gpt_state watched_before;
} call_of_rmm;

static uint64_t host_x[5]; /* the host's call that is running */
static pa_t host_page;     /* the latest granule that the monitor has found to be host RAM */
static bool has_host_page;
static bool states_allow;  /* what libgpt will say of the granules that are not watched */
static uint64_t tlb_gptbr; /* the GPT that this CPU's TLB entries were checked against */

/* What happened, for the cover checks. */
static enum gpt_transition made = GPT_TRANSITIONS;
static uint64_t made_size;
static bool lacked_consent;
static bool rmm_ran;
static bool secure_ran;
static unsigned copies;

static bool is_requested(pa_t base, uint64_t size) {
    return call_of_rmm.is_running && base == call_of_rmm.request.base &&
           size == call_of_rmm.request.size;
}

/* The real check, made once for the RMM's request: solvers are slow to compare two copies. */
static bool noted_is_host_ram(pa_t base, uint64_t size) {
    if (call_of_rmm.is_running) {
        PROVE(is_requested(base, size), "the range that is checked is the one asked for");
        return call_of_rmm.names_host_ram;
    }
    const bool answer = is_host_ram(base, size);
    if (answer && size == GRANULE_SIZE) {
        host_page = base;
        has_host_page = true;
    }
    return answer;
}

static bool is_in_granule(pa_t pa, uint64_t size, pa_t granule) {
    return align_down(pa, GRANULE_SIZE) == granule && size <= GRANULE_SIZE - FIELD(pa, 11, 0);
}

static bool runs_under(enum gpt_view view) {
    return sysreg_gptbr_el3 == machine.gpt.level0[view] >> GRANULE_SHIFT &&
           tlb_gptbr == sysreg_gptbr_el3;
}

bool gpt_allows(const struct gpt *gpt, enum gpt_transition transition, pa_t base, uint64_t size) {
    PROVE(gpt == &machine.gpt && gpt_lock.held && is_requested(base, size),
          "the range that the RMM names is checked under the lock");
    return states_allow && IMPLIES(call_of_rmm.names_watched,
                                   state_after(transition, watched.state) != GPT_INVALID);
}

void gpt_set(const struct gpt *gpt, pa_t base, uint64_t size, enum gpt_state state) {
    PROVE(gpt == &machine.gpt && gpt_lock.held && is_requested(base, size),
          "only the range that the RMM names is changed, under the lock");
    PROVE(call_of_rmm.names_host_ram && state < GPT_INVALID, "only host RAM changes, to a row");
    if (call_of_rmm.names_watched) {
        watched.state = state;
        watched.stale = true;
    }
}

static struct trap_frame any_frame(void) {
    struct trap_frame frame;

    MAKE_ARBITRARY(frame);
    sysreg_esr_el3 = nondet_u64();
    return frame;
}

static uint32_t function_of(const struct trap_frame *frame) {
    return ESR_EC(sysreg_esr_el3) == EC_SMC ? (uint32_t)frame->x[0] & ~SMCCC_SVE_HINT : 0;
}

/* The monitor's record is of the host's call that is running, and of no earlier one. */
static bool has_consent_of_call(void) {
    const struct consent consent = consents[cpu_index()];
    struct request offer = {GPT_TRANSITIONS, 0, 0};

    if (host_x[0] == RMI_GRANULE_DELEGATE) {
        offer = (struct request){GPT_DELEGATE, host_x[1], GRANULE_SIZE};
    } else if (host_x[0] == RMI_GRANULE_UNDELEGATE) {
        offer = (struct request){GPT_UNDELEGATE, host_x[1], GRANULE_SIZE};
    } else if (host_x[0] == RMI_RTT_MAP_UNPROTECTED && host_x[3] >= 1 && host_x[3] <= 3) {
        offer = (struct request){GPT_SHARE, host_x[4] & RMI_DESC_ADDRESS, RMI_RTT_SIZE(host_x[3])};
    }
    return consent.size == offer.size &&
           IMPLIES(offer.size != 0,
                   consent.transition == offer.transition && consent.base == offer.base);
}

static bool is_ready_for_rmm(void) {
    return has_consent_of_call() && !gpt_lock.held && world_of(sysreg_scr_el3) == WORLD_REALM &&
           runs_under(GPT_RS);
}

static void rmm_traps(void) {
    struct trap_frame frame = any_frame();
    const struct request request =
        request_of(function_of(&frame), frame.x[1], frame.x[2], frame.x[3]);
    const enum gpt_state before = watched.state;
    const bool names_watched =
        watched.pa >= request.base && watched.pa - request.base < request.size;
    const enum gpt_state after = names_watched ? state_after(request.transition, before) : before;

    states_allow = any_bool();
    call_of_rmm.request = request;
    call_of_rmm.names_host_ram = is_host_ram(request.base, request.size);
    call_of_rmm.names_watched = names_watched;
    call_of_rmm.watched_before = before;
    call_of_rmm.is_running = true;
    monitor_trap(&frame);
    call_of_rmm.is_running = false;

    const bool possible = call_of_rmm.names_host_ram && states_allow && after != GPT_INVALID;
    const bool granted = possible && is_permitted(request, host_x);
    PROVE(watched.state == (granted ? after : before),
          "I4: a granule changes only as the RMM asks, the rules allow and the host consents");
    PROVE(IMPLIES(request.transition != GPT_TRANSITIONS, (frame.x[0] == EL3_OK) == granted),
          "the RMM is told whether the change was made");
    PROVE(!watched.stale, "every change is invalidated");
    PROVE(is_ready_for_rmm(),
          "a call from the RMM leaves the consent, the lock and the world as they were");
    made = watched.state != before ? request.transition : GPT_TRANSITIONS;
    made_size = request.size;
    lacked_consent = possible && !granted;
}

void world_call(uint64_t *x, uint64_t entry, uint64_t pstate) {
    PROVE(world_of(sysreg_scr_el3) != WORLD_NORMAL && runs_under(GPT_RS),
          "other worlds run under GPT_rs");
    if (world_of(sysreg_scr_el3) == WORLD_REALM) {
        PROVE(is_ready_for_rmm(), "the RMM is entered with the consent of this call alone");
        rmm_ran = true;
    } else {
        struct trap_frame frame = any_frame();
        monitor_trap(&frame);
        secure_ran = true;
    }
    for (unsigned i = 0; i < 5; i++) {
        x[i] = nondet_u64();
    }
}

bool host_copy(pa_t to, pa_t from, size_t size) {
    const pa_t box = MAILBOX_BASE + (sysreg_tpidr_el3 << GRANULE_SHIFT);
    const bool inwards = is_in_granule(to, size, box) && is_in_granule(from, size, host_page);
    const bool outwards = is_in_granule(from, size, box) && is_in_granule(to, size, host_page);

    PROVE(has_host_page && (inwards || outwards),
          "a copy is between this CPU's mailbox and one granule of host RAM");
    PROVE(inwards || (host_x[0] == RMI_REC_ENTER && host_page == host_x[2] && (to & 0x800) != 0),
          "only the exit half of the run page that the host named is written");
    PROVE(world_of(sysreg_scr_el3) == WORLD_NORMAL && runs_under(GPT_N),
          "a copy is made under GPT_n");
    PROVE(size > 0 && is_aligned(size, 256), "a copy has a size that host_copy can handle");
    copies++;
    return any_bool();
}

void tlbi_gpt_granule(pa_t pa) {
    watched.stale = watched.stale && pa != watched.pa;
}

void tlbi_gpt_all(void) {
    watched.stale = false;
}

void tlbi_gpt_local(void) {
    tlb_gptbr = sysreg_gptbr_el3;
}

void cpu_relax(void) {
    NEVER("a CPU waits for a lock that it holds");
}

void cache_flush_granule(pa_t pa, bool realm_pas) {}
void tlbi_lower_levels(void) {}
void cpu_sleep(void) {}
void board_wake(unsigned cpu) {}
void print(const char *format, ...) {}

/* The monitor goes on from the end of world_call, which takes it that these still hold. */
void world_return(const struct trap_frame *frame) {
    PROVE(world_of(sysreg_scr_el3) != WORLD_NORMAL && runs_under(GPT_RS) && !gpt_lock.held,
          "only another world completes a call, and with no change under way");
    PROVE(IMPLIES(call_of_rmm.is_running,
                  is_ready_for_rmm() && watched.state == call_of_rmm.watched_before),
          "the RMM's last call changes no granule and no consent");
    ASSUME(false);
    __builtin_unreachable();
}

/* These do not come back. */
#define LEAVES(function)                                                                           \
    function {                                                                                     \
        ASSUME(false);                                                                             \
        __builtin_unreachable();                                                                   \
    }
LEAVES(void board_park(void))
LEAVES(void board_power_off(void))
LEAVES(void board_reset(void))
LEAVES(void cpu_start_host(pa_t entry, uint64_t x0))

/* Any machine, from its last CPU. The other CPUs may be in the middle of theirs. */
static void make_any_state(void) {
    MAKE_ARBITRARY(machine);
    MAKE_ARBITRARY(consents);
    MAKE_ARBITRARY(cpus);
    secure.entry = nondet_u64();
    ASSUME(machine.cpu_count <= MAX_CPUS);
    ASSUME(GRANULE_TABLE_BASE < machine.rmm_top && machine.rmm_top <= machine.ram_top &&
           machine.ram_top <= machine.gpt.top && machine.gpt.top <= BIT(GPT_PROTECTED_BITS));
    ASSUME(machine.gpt.level0[GPT_N] >> GRANULE_SHIFT !=
           machine.gpt.level0[GPT_RS] >> GRANULE_SHIFT);
    sysreg_tpidr_el3 = MAX_CPUS - 1;
    watched.pa = nondet_u64() & ~(GRANULE_SIZE - 1);
    watched.state = any_below(GPT_INVALID);
}

PROOF(monitor_host_call, 1) {
    make_any_state();
    ASSUME(consents[cpu_index()].size == 0);
    world_select(SCR_NORMAL);
    const unsigned other_cpu = any_below(MAX_CPUS);
    const struct consent other = consents[other_cpu];
    struct trap_frame frame = any_frame();

    host_x[0] = function_of(&frame);
    for (unsigned i = 1; i < ARRAY_SIZE(host_x); i++) {
        host_x[i] = frame.x[i];
    }
    monitor_trap(&frame);

    PROVE(consents[cpu_index()].size == 0, "consent dies with the call");
    PROVE(other_cpu == cpu_index() || SAME(other, consents[other_cpu]),
          "no other CPU's consent changes");
    PROVE(world_of(sysreg_scr_el3) == WORLD_NORMAL && runs_under(GPT_N),
          "the host goes on under GPT_n");
    PROVE(!gpt_lock.held && !secure.lock.held, "the monitor's locks are free");
    COVER(rmm_ran && host_x[0] == RMI_RTT_MAP_UNPROTECTED, "a call that gives consent");
    COVER(copies == 2, "a copy in and a copy out");
    COVER(secure_ran, "a trap from the secure payload");
}

PROOF(monitor_rmm_call, 1) {
    make_any_state();
    MAKE_ARBITRARY(host_x);
    world_select(any_bool() ? SCR_REALM : SCR_REALM | SCR_EXTENSIONS);
    ASSUME(is_ready_for_rmm());
    const unsigned other_cpu = any_below(MAX_CPUS);
    const struct consent other = consents[other_cpu];

    rmm_traps();
    PROVE(SAME(other, consents[other_cpu]), "the RMM changes no CPU's consent");
    COVER(made == GPT_DELEGATE, "a delegation");
    COVER(made == GPT_UNDELEGATE, "an undelegation");
    COVER(made == GPT_SHARE && made_size == GIB, "a share of 1 GiB");
    COVER(made == GPT_UNSHARE, "the end of a share");
    COVER(made == GPT_LOCK, "a lock");
    COVER(made == GPT_UNLOCK, "an unlock");
    COVER(lacked_consent, "a refusal for lack of consent alone");
}
