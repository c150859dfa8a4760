/* The part of the service runtime that storage and the channel need, for native programs. */
#pragma once

#include <aster/sbs.h>

/*
 * The key for a label is SHA-256 of the byte fake_owner, the version as 4 bytes, and the label.
 * store-v1.img is sealed so, with owner 0 and version 1.
 */
extern uint8_t fake_owner;
extern struct aster_identity fake_identity;

/* The state of sbs_random, which is repeatable here. */
extern uint64_t fake_seed;
