/* platform/cpu.h for these tests, in which lib/crypto uses one operation, from support.c. */
#pragma once

#define CPU_OP extern
