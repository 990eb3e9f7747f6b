/*
 * The shared memory in which a gateway keeps its leases. It has shards with a
 * lock each, and all of a user's leases are in one shard. Nothing is allocated
 * in it and nobody waits for a lock, so a full zone or a frozen worker only
 * sends requests to Redis. Times are scrubbe_steady_time()'s.
 */

#ifndef SCRUBBE_STORE_LEASE_ZONE_H
#define SCRUBBE_STORE_LEASE_ZONE_H

#include "auth/api_key.h"
#include "auth/token.h"
#include "store/algorithm.h"

#define SCRUBBE_LEASE_ZONE_MIN ((ssize_t) 64 * 1024)

/* Redis's answer about a credential, as far as it is text. */
#define SCRUBBE_VERDICT_TEXTS 8

/* A session's id, or a key's serial and hash. Zeros fill the rest. */
typedef struct {
    scrubbe_handle_t user;
    u_char id[SCRUBBE_SESSION_ID_LEN];
    scrubbe_key_hash_t hash;
} scrubbe_verdict_name_t;

/* A counter. A user's own has zeros as its serial. */
typedef struct {
    scrubbe_handle_t user;
    u_char serial[SCRUBBE_KEY_SERIAL_LEN];
    u_char group_len;
    u_char group[SCRUBBE_GROUP_NAME_MAX];
} scrubbe_units_name_t;

typedef struct {
    uint64_t hash; /* of the name; 0 in a slot that was never used */
    int64_t began; /* before Redis was asked */
    int64_t ends;
    int64_t seen; /* when a request last needed it */
    int64_t gap;  /* a moving average of the time between such requests */
} scrubbe_lease_t;

/* That a credential is good. */
typedef struct {
    scrubbe_lease_t lease;
    int64_t asked;    /* when a check last asked for it, until it is answered */
    uint64_t text_at; /* for scrubbe_lease_text() */
    uint16_t lengths[SCRUBBE_VERDICT_TEXTS];
    u_char environment;
    scrubbe_verdict_name_t name;
} scrubbe_verdict_lease_t;

/* Units of a counter, which Redis has counted in advance. */
typedef struct {
    scrubbe_lease_t lease;
    int64_t granted;
    int64_t used;
    int64_t count; /* the counter's, less the units that are left here */
    int64_t limit;
    int64_t window;
    int64_t window_ends;
    bool count_is_stale;
    bool is_returning; /* what the two ids name has been sent back */
    scrubbe_units_name_t name;
    int64_t id;       /* of the loan, until Redis has settled it; or 0 */
    int64_t asked_id; /* of one that Redis may have made since; or 0 */
    int64_t debited;  /* Redis's count after the grant */
    int64_t refused_until;
} scrubbe_units_lease_t;

#define scrubbe_lease_has_loan(units)                                          \
    ((units)->id != 0 || (units)->asked_id != 0)

typedef struct {
    ngx_pid_t holder; /* of the lock */
    ngx_uint_t slots; /* of each kind */
    scrubbe_verdict_lease_t *verdicts;
    scrubbe_units_lease_t *units;

    /* Verdicts' texts go round this; the oldest are overwritten. */
    u_char *ring;
    size_t ring_size;
    uint64_t written;

    /* When each slot's loans are to go back; 0 where it has none. */
    int64_t *due;
    int64_t first_due; /* none is earlier; INT64_MAX if there are none */
} scrubbe_lease_shard_t;

typedef struct {
    int64_t term;
    int64_t voided; /* leases that began until then are of no use */
    ngx_uint_t shard_count;
    size_t shard_size;
    u_char *shards;
} scrubbe_lease_zone_t;

/* Each configuration has its own, so a reload starts with no leases. */
scrubbe_lease_zone_t *scrubbe_lease_zone_create(ngx_conf_t *cf, int64_t term,
                                                size_t size);

#define scrubbe_lease_shard(zone, index)                                       \
    ((scrubbe_lease_shard_t *) ((zone)->shards + (index) * (zone)->shard_size))

/* The user's shard, or NULL if it is not to be had at once. */
scrubbe_lease_shard_t *scrubbe_lease_lock(const scrubbe_lease_zone_t *zone,
                                          const scrubbe_handle_t *user);

/* This one also takes the lock from a worker that has died. */
bool scrubbe_lease_lock_shard(scrubbe_lease_shard_t *shard);

#define scrubbe_lease_unlock(shard)                                            \
    __atomic_store_n(&(shard)->holder, 0, __ATOMIC_RELEASE)

/*
 * These need the lock, and give NULL where there is no such slot. Given the
 * time as `claim_at`, they make one if there is room; given 0, they do not.
 */
scrubbe_verdict_lease_t *
scrubbe_lease_find_verdict(scrubbe_lease_shard_t *shard,
                           const scrubbe_verdict_name_t *name,
                           int64_t claim_at);
scrubbe_units_lease_t *
scrubbe_lease_find_units(scrubbe_lease_shard_t *shard,
                         const scrubbe_units_name_t *name, int64_t claim_at);

/* Room for a text, and its place. NULL for one that is too long. */
u_char *scrubbe_lease_new_text(scrubbe_lease_shard_t *shard, size_t size,
                               uint64_t *at);

/* NULL once it has been overwritten. */
const u_char *scrubbe_lease_text(const scrubbe_lease_shard_t *shard,
                                 uint64_t at);

void scrubbe_lease_set_due(scrubbe_lease_shard_t *shard,
                           const scrubbe_units_lease_t *units, int64_t due);

#endif
