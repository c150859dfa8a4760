/* A GICv3 for a realm: the distributor, one redistributor for each REC, and the list registers. */
#pragma once

#include "lib/host/realm.h"

/* The machine that realms see. All addresses are without the shared bit. */
#define VGIC_DISTRIBUTOR_BASE UINT64_C(0x08000000)
#define VGIC_DISTRIBUTOR_SIZE UINT64_C(0x10000)
#define VGIC_REDISTRIBUTOR_BASE UINT64_C(0x080A0000)
#define VGIC_REDISTRIBUTOR_SIZE UINT64_C(0x20000) /* for each REC */
#define VGIC_INTIDS 64                            /* 16 SGIs, 16 PPIs and 32 SPIs */

#define INTID_PMU 23
#define INTID_VIRTUAL_TIMER 27
#define INTID_PHYSICAL_TIMER 30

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
