/* The access check: a credential and the counters of a request, at once. */

#ifndef SCRUBBE_STORE_CHECK_H
#define SCRUBBE_STORE_CHECK_H

#include "auth/api_key.h"
#include "auth/token.h"
#include "store/store.h"

#define SCRUBBE_COUNTERS_MAX 32

/* Lua prints larger numbers with an exponent. */
#define SCRUBBE_LIMIT_MAX 1000000000000

typedef enum {
    SCRUBBE_BY_USER,    /* text is a user's handle */
    SCRUBBE_BY_KEY,     /* text is a key's id */
    SCRUBBE_BY_ADDRESS, /* text is an address's name */
    SCRUBBE_BY_VALUE    /* text is anything, of any length */
} scrubbe_subject_kind_t;

typedef struct {
    scrubbe_subject_kind_t kind;
    ngx_str_t text;
} scrubbe_subject_t;

typedef struct {
    ngx_str_t name; /* from scrubbe_store_counter_name() */
    int64_t limit;
    int64_t window;        /* milliseconds */
    int64_t former_window; /* before a reload shortened it, or 0 */
    bool peek;             /* refuses when used up, but does not count */

    int64_t count;
    int64_t reset; /* milliseconds left in the window */
    bool over;
} scrubbe_counter_t;

typedef struct {
    ngx_str_t user_id;
    ngx_str_t email;
    ngx_str_t roles;
    ngx_str_t key_scopes;
    scrubbe_environment_t key_environment;
} scrubbe_identity_t;

typedef struct {
    /* A session, a key with its hash, or neither. */
    const scrubbe_session_ref_t *session;
    const scrubbe_key_id_t *key;
    const scrubbe_key_hash_t *key_hash;
    scrubbe_identity_t *identity;

    scrubbe_counter_t *counters;
    ngx_uint_t counter_count;
} scrubbe_check_t;

/* Has no data where memory ran out. */
ngx_str_t scrubbe_store_counter_name(const scrubbe_store_t *store,
                                     ngx_str_t group,
                                     scrubbe_subject_t subject);

/*
 * A bad credential gives its status and counts nothing. Otherwise the status
 * is OK, and either every counter has counted, or one is over and none has; or
 * it is UNCOUNTED, and the identity is filled in but no counter is.
 */
void scrubbe_store_check(scrubbe_store_t *store, const scrubbe_check_t *check);

#endif
