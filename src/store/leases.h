/*
 * A lease lets a gateway answer questions from its shared memory for a term. A
 * verdict is leased to one credential, and units to one counter. Redis counts
 * the units in advance, and notes them as a loan until the unused ones are
 * back. docs/architecture.md says why that keeps the three guarantees.
 *
 *     leases.c          answers a question from leases
 *     lease_orders.c    asks for leases with a question, and takes them in
 *     lease_wait.c      makes a refused question wait for units that are out
 *     lease_returns.c   gives back the units of leases that have ended
 *     lease_zone.c      the shared memory
 */

#ifndef SCRUBBE_STORE_LEASES_H
#define SCRUBBE_STORE_LEASES_H

#include "store/lease_zone.h"
#include "store/question.h"

/* In each worker whose configuration has leases. */
void scrubbe_leases_start(scrubbe_lease_zone_t *zone, scrubbe_redis_t *redis);

/*
 * True if leases have answered the whole question, as scrubbe_store_ask() does
 * with OK. Otherwise nothing has counted. The identity lives in the pool.
 */
bool scrubbe_leases_answer(ngx_pool_t *pool,
                           const scrubbe_question_t *question);

/* The rest is for this folder alone. */

/* NULL where leases are off. */
extern scrubbe_lease_zone_t *scrubbe_leases;

/* How many questions they have answered in this worker. */
extern ngx_uint_t scrubbe_leases_answered;

/* Whose credential or counters that can be leased it is about; or NULL. */
const scrubbe_handle_t *
scrubbe_question_user(const scrubbe_question_t *question);

/* Whether leases could answer it, if there were any. */
bool scrubbe_question_is_leasable(const scrubbe_question_t *question);

/* Notes that a request needs it, and says whether it is worth having. */
bool scrubbe_lease_note_need(scrubbe_lease_t *lease, int64_t now);

bool scrubbe_lease_is_running(const scrubbe_lease_t *lease, int64_t now);

void scrubbe_lease_name_counter(const scrubbe_counter_t *counter,
                                scrubbe_units_name_t *name);

/* The slots of a question's credential and of a counter, as in lease_zone.h. */
scrubbe_verdict_lease_t *
scrubbe_lease_of_credential(scrubbe_lease_shard_t *shard,
                            const scrubbe_question_t *question,
                            int64_t claim_at);
scrubbe_units_lease_t *
scrubbe_lease_of_counter(scrubbe_lease_shard_t *shard,
                         const scrubbe_counter_t *counter, int64_t claim_at);

/* Keeps the identity and a key's allowedIps. False if they are too long. */
bool scrubbe_lease_keep_identity(scrubbe_lease_shard_t *shard,
                                 scrubbe_verdict_lease_t *verdict,
                                 const scrubbe_identity_t *identity,
                                 ngx_str_t allowed_ips);

#endif
