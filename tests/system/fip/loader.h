/* The stand-in loader. It shares no structure with the monitor, whose reading of them is on test.
 */
#pragma once

#include <aster/smccc.h>

#define RMM_ROOM_BASE 0x40100000
#define RMM_ROOM_SIZE 0x01800000

/* Loads the FIP's images, and returns BL31's parameter block. */
const void *loader_main(void);

/* Builds the one GPT of stock CCA, and turns the checks on for this CPU. */
void loader_start_gpt(void);
