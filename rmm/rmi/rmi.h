/*
 * The RMI commands. Each reads as its failure conditions in order, and then a change that cannot
 * fail. One that takes a realm gets it with the RD locked. Each returns X0.
 */
#pragma once

#include "rmm/rec.h"

/* The other results: zero, unless a command says otherwise. X4 is the host's own until then. */
struct results {
    uint64_t x1;
    uint64_t x2;
    uint64_t x3;
    uint64_t x4;
};

static inline uint64_t refuse_rtt(int level, const char *condition) {
    return refuse(RMI_CODE(RMI_ERROR_RTT, level), condition);
}

/* A refusal by one of Aster's own rules, which also tells the host the cause. */
static inline uint64_t refuse_because(struct results *out, uint64_t code, enum aster_refusal cause,
                                      const char *condition) {
    out->x1 = cause;
    return refuse(code, condition);
}

/* delegate.c */
uint64_t rmi_granule_delegate(pa_t pa);
uint64_t rmi_granule_undelegate(pa_t pa);

/* realm.c */
uint64_t rmi_features(uint64_t index, struct results *out);
uint64_t rmi_realm_create(pa_t rd);
uint64_t rmi_realm_activate(struct realm *realm, struct results *out);
uint64_t rmi_realm_destroy(struct realm *realm);

/* rec.c */
uint64_t rmi_rec_create(struct realm *realm, pa_t pa, struct results *out);
uint64_t rmi_rec_destroy(pa_t pa);
uint64_t rmi_psci_complete(pa_t calling, pa_t target, uint64_t status);

/* ../run/enter.c */
uint64_t rmi_rec_enter(pa_t pa, struct results *out);

/* data.c */
uint64_t rmi_data_create(struct realm *realm, pa_t data, ipa_t ipa, uint64_t flags,
                         struct results *out);
uint64_t rmi_data_create_unknown(struct realm *realm, pa_t data, ipa_t ipa, struct results *out);
uint64_t rmi_loader_create(struct realm *realm, pa_t data, ipa_t ipa, struct results *out);
uint64_t rmi_data_destroy(struct realm *realm, ipa_t ipa, struct results *out);

/* tables.c */
uint64_t rmi_rtt_create(struct realm *realm, pa_t rtt, ipa_t ipa, int64_t level);
uint64_t rmi_rtt_destroy(struct realm *realm, ipa_t ipa, int64_t level, struct results *out);
uint64_t rmi_rtt_fold(struct realm *realm, ipa_t ipa, int64_t level, struct results *out);
uint64_t rmi_rtt_read_entry(struct realm *realm, ipa_t ipa, int64_t level, struct results *out);

/* unprotected.c */
uint64_t rmi_rtt_map_unprotected(struct realm *realm, ipa_t ipa, int64_t level, uint64_t desc,
                                 struct results *out);
uint64_t rmi_rtt_unmap_unprotected(struct realm *realm, ipa_t ipa, int64_t level,
                                   struct results *out);

/* ripas.c */
uint64_t rmi_rtt_init_ripas(struct realm *realm, ipa_t base, ipa_t top, struct results *out);
uint64_t rmi_rtt_set_ripas(pa_t rd, pa_t rec_pa, ipa_t base, ipa_t top, struct results *out);

/* sandbox.c: its command, and the rules that it adds to others. Each gives success or a refusal. */
uint64_t rmi_sandbox_create(struct realm *realm, ipa_t window_base, uint64_t window_size,
                            struct results *out);
uint64_t sandbox_check_activation(const struct realm *realm, struct results *out);
uint64_t sandbox_check_mapping(const struct realm *realm, ipa_t ipa, uint64_t size, uint64_t desc,
                               struct results *out);

/* Something of this realm has been destroyed. A sandbox that is still new must then never run. */
void sandbox_note_destruction(struct realm *realm);

/* ../debug/, in the debug image alone. */
uint64_t rmi_debug(const uint64_t *x, struct results *out);
