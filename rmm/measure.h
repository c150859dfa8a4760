/* A realm's measurements. The caller holds the RD's lock. */
#pragma once

#include "rmm/realm.h"

/* These two hash the parameters in the mailbox, and destroy them. */
void measure_realm(struct realm *realm, struct rmi_realm_params *params);
void measure_rec(struct realm *realm, struct rmi_rec_params *params);

void measure_data(struct realm *realm, ipa_t ipa, uint64_t flags, pa_t data);
void measure_ripas(struct realm *realm, ipa_t base, ipa_t top);
void measure_sandbox(struct realm *realm);

void measure_extend(struct realm *realm, unsigned index, const void *value, size_t size);
