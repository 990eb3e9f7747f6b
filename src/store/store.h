/*
 * Users, sessions, keys and counters in Redis; docs/storage.md has the layout.
 *
 * A store runs one operation at a time and then calls its handler, from the
 * event loop unless memory ran out. What an operation is given by pointer
 * must last until then, and its results live in the store's pool. Destroying
 * the pool abandons the operation; each is safe to stop between any two steps.
 */

#ifndef SCRUBBE_STORE_H
#define SCRUBBE_STORE_H

#include "auth/token.h"
#include "redis/redis.h"
#include "text/text.h"

typedef enum {
    SCRUBBE_STORE_OK,
    SCRUBBE_STORE_UNAVAILABLE, /* a change may or may not have been made */
    SCRUBBE_STORE_UNREADABLE,  /* Redis answers, but this record is no use */
    SCRUBBE_STORE_UNCOUNTED,   /* the credential is good; a counter failed */
    SCRUBBE_STORE_NO_USER,
    SCRUBBE_STORE_USER_DISABLED,
    SCRUBBE_STORE_USER_UNVERIFIED,
    SCRUBBE_STORE_USER_CHANGED, /* since its revision was read */
    SCRUBBE_STORE_EMAIL_TAKEN,
    SCRUBBE_STORE_ID_TAKEN,
    SCRUBBE_STORE_NO_SESSION,
    SCRUBBE_STORE_TOKEN_REUSED,
    SCRUBBE_STORE_NO_KEY,
    SCRUBBE_STORE_KEY_REVOKED,
    SCRUBBE_STORE_KEY_SUSPENDED,
    SCRUBBE_STORE_KEY_EXPIRED,
    SCRUBBE_STORE_TOO_MANY_KEYS,
    SCRUBBE_STORE_KEY_TAKEN,   /* an imported key has an owner already */
    SCRUBBE_STORE_KEY_RETIRED, /* it was revoked or rotated, and then deleted */
    SCRUBBE_STORE_ADDRESS_REFUSED, /* by a key's allowedIps */
    SCRUBBE_STORE_IPS_SET_BY_ADMIN,
    SCRUBBE_STORE_TOO_MANY_OVERRIDES,
    SCRUBBE_STORE_TOO_MUCH_META,
    SCRUBBE_STORE_STATUSES
} scrubbe_store_status_t;

typedef struct scrubbe_store_s scrubbe_store_t;

typedef void (*scrubbe_store_handler_pt)(void *data,
                                         scrubbe_store_status_t status);
typedef void (*scrubbe_store_step_pt)(scrubbe_store_t *store,
                                      const redisReply *reply);

struct scrubbe_store_s {
    scrubbe_redis_t *redis;
    ngx_pool_t *pool;
    ngx_uint_t flags; /* SCRUBBE_REDIS_BULK, for part of a long job */
    scrubbe_store_handler_pt handler;
    void *data;
    bool has_sent_change; /* in this operation or an earlier one */

    /* The steady time until which leases may go by what it has changed. */
    int64_t leases_end;

    /* Where a user changes their own keys: NO_SESSION once this has ended. */
    const scrubbe_session_ref_t *session;

    /* The operation under way. */
    scrubbe_redis_callback_t *callback;
    scrubbe_store_step_pt step;
    bool step_takes_failure;
    bool script_revokes;
    void *operation;
};

scrubbe_store_t *scrubbe_store_create(scrubbe_redis_t *redis, ngx_pool_t *pool,
                                      scrubbe_store_handler_pt handler,
                                      void *data);

/* The gateway's clock, in milliseconds since 1970. */
int64_t scrubbe_store_now(void);

#endif
