/*
 * An order is what a question to Redis has to do with this gateway's leases:
 * which loans it settles, and what it asks for. For this folder alone.
 */

#ifndef SCRUBBE_STORE_LEASE_ORDERS_H
#define SCRUBBE_STORE_LEASE_ORDERS_H

#include "store/question.h"

typedef struct scrubbe_lease_order_s scrubbe_lease_order_t;

typedef enum {
    SCRUBBE_ORDER_COUNTED,
    SCRUBBE_ORDER_OVER_LIMIT,
    SCRUBBE_ORDER_BAD_CREDENTIAL,
    SCRUBBE_ORDER_FAILED /* Redis may or may not have carried it out */
} scrubbe_order_result_t;

/* NULL where the question has nothing to do with leases. */
scrubbe_lease_order_t *
scrubbe_lease_order_create(ngx_pool_t *pool,
                           const scrubbe_question_t *question);

/* The most that packing it takes; 0 where the script need not know of it. */
size_t scrubbe_lease_order_size(const scrubbe_lease_order_t *order);

/*
 * As scripts/lib/lending.lua describes it, for the question at that place in a
 * batch. `counters` is the set of those in its entry. Returns the end.
 */
u_char *scrubbe_lease_order_pack(const scrubbe_lease_order_t *order,
                                 ngx_uint_t place, uint32_t counters,
                                 u_char *out);

/*
 * Once the question has its answer, or has got none. `grants` follows the word
 * "lent" in the answer, and has no data without that word. This takes the units
 * that the gateway has not used out of the counters' counts.
 */
void scrubbe_lease_order_settle(const scrubbe_lease_order_t *order,
                                scrubbe_order_result_t result,
                                ngx_str_t grants);

/* Ends the leases of its counters, so that their units go back at once. */
void scrubbe_lease_order_recall(const scrubbe_lease_order_t *order);

#endif
