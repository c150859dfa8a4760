/* A GICv3 for a realm: the distributor, one redistributor for each REC, and the list registers. */
#pragma once

#include <aster/service.h>

#include "lib/host/realm.h"

/* It has the addresses and the timers' INTIDs of <aster/service.h>, in a standard realm too. */
#define VGIC_INTIDS 64 /* 16 SGIs, 16 PPIs and 32 SPIs */
#define INTID_PMU 23

/* Gives the realm a GIC, once all its RECs are there. realm_destroy frees it. */
uint64_t vgic_create(struct realm *realm);

/* Sets the level of an SPI, from any CPU, and wakes the REC. Does nothing without a GIC. */
void vgic_set_line(struct realm *realm, unsigned intid, bool high);

/* For realm_run. */
void vgic_before_entry(struct rec *rec);
void vgic_after_exit(struct rec *rec, bool entered);
bool vgic_has_pending(struct rec *rec);
void vgic_send_sgi(struct rec *sender, uint64_t icc_sgi1r);
void vgic_destroy(struct realm *realm);
