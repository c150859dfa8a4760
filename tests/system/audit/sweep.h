/* Finds out which calls the firmware answers. */
#pragma once

/* Tries the low function numbers of every owner, and prints "WHO: FID" for each that exists. */
void sweep_calls(const char *who);
