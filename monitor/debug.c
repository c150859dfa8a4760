/* The debug image's view into the GPTs. */
#include "monitor/monitor.h"

void debug_gpi(struct trap_frame *frame) {
    const pa_t pa = frame->x[1];

    frame->x[0] = gpt_gpi(&machine.gpt, GPT_N, pa);
    frame->x[1] = gpt_gpi(&machine.gpt, GPT_RS, pa);
}
