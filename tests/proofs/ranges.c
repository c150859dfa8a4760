/* The range checks, for all 64-bit arguments, against arithmetic that cannot wrap. */
#include "proof.h"

#include "monitor/monitor.h"
#include "rmm/granule.h"

struct machine machine;
struct boot_info boot_info;

PROOF(check_range, 0) {
    const uint64_t base = nondet_u64();
    const uint64_t size = nondet_u64();
    const uint64_t low = nondet_u64();
    const uint64_t high = nondet_u64();
    const bool inside = size > 0 && lies_within(base, size, low, high);
    const bool whole = base % 4096 == 0 && size % 4096 == 0;

    PROVE(check_range(base, size, low, high) == inside, "check_range means not empty and inside");
    PROVE(check_granules(base, size, low, high) == (inside && whole),
          "check_granules means that, and whole granules");
    PROVE(IMPLIES(check_range(base, size, low, high), base + size > base),
          "the end of an accepted range does not wrap");
    COVER(inside && base + size == UINT64_MAX, "a range that ends at the last address");
    COVER(base >= low && base < high && base + size < base, "a range that wraps");
}

PROOF(check_overlap, 0) {
    const uint64_t a = nondet_u64();
    const uint64_t a_size = nondet_u64();
    const uint64_t b = nondet_u64();
    const uint64_t b_size = nondet_u64();
    const wide_t a_end = (wide_t)a + a_size;
    const wide_t b_end = (wide_t)b + b_size;

    ASSUME(a_size > 0 && a_end <= (wide_t)1 << 64 && b_size > 0 && b_end <= (wide_t)1 << 64);
    PROVE(check_overlap(a, a_size, b, b_size) == (a < b_end && b < a_end),
          "check_overlap means a byte in common");
    COVER(a_end == b, "ranges that touch");
    COVER(a < b && b_end < a_end, "one range inside the other");
}

PROOF(host_ram, 0) {
    const pa_t rmm_top = nondet_u64();
    const pa_t ram_top = nondet_u64();
    const pa_t base = nondet_u64();
    const uint64_t size = nondet_u64();

    ASSUME(RMM_BASE < rmm_top && rmm_top <= ram_top);
    machine.rmm_top = boot_info.rmm_top = rmm_top;
    machine.ram_top = boot_info.ram_top = ram_top;

    const bool is_rmm = base < rmm_top && (wide_t)base + size > RMM_BASE;
    const bool expected = size > 0 && base % 4096 == 0 && size % 4096 == 0 &&
                          lies_within(base, size, RAM_BASE, ram_top) && !is_rmm;
    PROVE(is_host_ram(base, size) == expected, "the monitor's host RAM is DRAM less the RMM's");
    PROVE(granules_delegable(base, size) == expected, "the RMM's host RAM is the same");
    COVER(expected && base < RMM_BASE, "RAM below the RMM");
    COVER(expected && base > RMM_BASE, "RAM above the RMM");
}
