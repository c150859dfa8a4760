/* The compiler's own <limits.h> would go on to look for the C library's. */
#pragma once

#define CHAR_BIT 8
#define INT_MAX __INT_MAX__
#define UINT_MAX (INT_MAX * 2U + 1U)
#define LONG_MAX __LONG_MAX__
#define ULONG_MAX (LONG_MAX * 2UL + 1UL)
