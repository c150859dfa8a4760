/* The debug image's view into the GPTs. */
#include "lib/check/trace.h"
#include "monitor/monitor.h"

void debug_gpi(struct trap_frame *frame) {
    const pa_t pa = frame->x[1];

    frame->x[0] = gpt_gpi(&machine.gpt, GPT_N, pa);
    frame->x[1] = gpt_gpi(&machine.gpt, GPT_RS, pa);
}

/* A trace opens with what the tables really hold, a line for each run of like granules. */
void debug_start_trace(void) {
    const struct gpt *gpt = &machine.gpt;

    trace_enabled = true;
    TRACE("boot", "ram", RAM_BASE, machine.ram_top - RAM_BASE);
    for (pa_t base = 0, end = 0; base < machine.ram_top; base = end) {
        const enum gpt_state state = gpt_state(gpt, base);

        while (end < machine.ram_top && gpt_state(gpt, end) == state) {
            end += GRANULE_SIZE;
        }
        TRACE("boot", "gpt", base, end - base, gpt_gpi(gpt, GPT_N, base),
              gpt_gpi(gpt, GPT_RS, base));
    }
}
