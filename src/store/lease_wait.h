/*
 * A question that has been refused while gateways hold units of its counters
 * waits for those, and is asked again. For this folder alone.
 */

#ifndef SCRUBBE_STORE_LEASE_WAIT_H
#define SCRUBBE_STORE_LEASE_WAIT_H

#include "store/lease_orders.h"

/* Starts zeroed. The question sets the first two at each try. */
typedef struct {
    ngx_msec_t asked_at;
    int64_t units_due; /* in how long; negative if none can lift the refusal */
    int64_t pause;
    int64_t since;
} scrubbe_lease_wait_t;

/*
 * True if it will call ask_again with the store; false if the refusal stands.
 * The order may be NULL.
 */
bool scrubbe_lease_wait(scrubbe_lease_wait_t *wait, scrubbe_store_t *store,
                        const scrubbe_lease_order_t *order,
                        void (*ask_again)(void *store));

/* For every question, once it has ended. */
void scrubbe_lease_wait_end(const scrubbe_lease_wait_t *wait);

#endif
