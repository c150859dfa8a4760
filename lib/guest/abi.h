/* What lib/guest's programs and lib/host/guest.h agree on. */
#pragma once

#define GUEST_BASE 0x80000000
#define GUEST_RAM_SIZE 0x400000
#define GUEST_STACK_SIZE 0x4000 /* for each of 8 RECs */

/* Host calls. Other values of imm are the program's own. */
#define GUEST_CALL_PRINT 0xFF00 /* gprs: text, up to a NUL */
#define GUEST_CALL_EXIT 0xFF01  /* gprs[0]: status */

#define GUEST_EXIT_PANIC 70
