/*
 * A question is what a check asks Redis: whether a credential is good, and
 * whether the request fits into all of its counters.
 */

#ifndef SCRUBBE_STORE_QUESTION_H
#define SCRUBBE_STORE_QUESTION_H

#include "auth/api_key.h"
#include "store/algorithm.h"
#include "store/store.h"

#define SCRUBBE_COUNTERS_MAX 32

typedef struct {
    ngx_str_t user_id;
    ngx_str_t email;
    ngx_str_t roles;
    ngx_str_t limits;
    ngx_str_t meta; /* with a key's laid over it */
    ngx_str_t key_scopes;
    ngx_str_t key_limits;
    scrubbe_environment_t key_environment;
    bool key_has_record; /* after NO_KEY: its id is known, with another hash */
} scrubbe_identity_t;

typedef struct {
    /* A session, a key with its hash, or neither. */
    const scrubbe_session_ref_t *session;
    const scrubbe_key_id_t *key;
    const scrubbe_key_hash_t *key_hash;
    const struct sockaddr *client; /* with a key, for its allowedIps */
    scrubbe_identity_t *identity;

    /*
     * In place of those, with key_hash: gets the id under which that hash was
     * imported. It is left alone where there is none, and only then do the
     * counters count; otherwise they peek.
     */
    scrubbe_key_id_t *imported_id;

    scrubbe_counter_t *counters;
    ngx_uint_t counter_count;

    bool takes_leases; /* it may be answered by them, and ask for them */
} scrubbe_question_t;

/*
 * A bad credential gives its status and counts nothing. Otherwise the status
 * is OK, and either every counter has counted, or one is over and none has; or
 * it is UNCOUNTED, and the identity is filled in but no counter is. The
 * credential's overrides replace the limits of counters that take them. A
 * counter is over only once no gateway may still give units back to it.
 */
void scrubbe_store_ask(scrubbe_store_t *store,
                       const scrubbe_question_t *question);

/* Lays a key's meta over the identity's. False for lack of memory. */
bool scrubbe_identity_add_meta(ngx_pool_t *pool, scrubbe_identity_t *identity,
                               ngx_str_t keys);

#endif
