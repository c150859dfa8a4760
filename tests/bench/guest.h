/* What the benchmark's host and its realm agree on. */
#pragma once

#define GUEST_EXITS 256 /* of each kind */
