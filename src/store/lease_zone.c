#include "store/lease_zone.h"

#define SHARD_SIZE_MIN ((size_t) 512 * 1024)
#define SHARDS_MAX     64
#define CACHE_LINE     64

/* For a verdict, the units of a counter, and a usual identity in the ring. */
#define BYTES_PER_SLOT 512

/* A name lies in one of this many slots in a row. */
#define PROBES 8

/* Some microseconds, and many times as long as a lock is held. */
#define SPINS 256

#define line_size(type) ngx_align(sizeof(type), CACHE_LINE)

#define name_size(name)                                                        \
    (offsetof(scrubbe_units_name_t, group) + (name)->group_len)


static void
unmap(void *data)
{
    ngx_shm_free(data);
}


static void
lay_out(scrubbe_lease_shard_t *shard, size_t size)
{
    u_char *start = (u_char *) shard;

    shard->slots = size / BYTES_PER_SLOT;
    shard->verdicts =
        (scrubbe_verdict_lease_t *) (start + line_size(scrubbe_lease_shard_t));
    shard->units = (scrubbe_units_lease_t *) &shard->verdicts[shard->slots];
    shard->due = (int64_t *) &shard->units[shard->slots];
    shard->ring = (u_char *) &shard->due[shard->slots];
    shard->ring_size = start + size - shard->ring;
    shard->first_due = INT64_MAX;
}


scrubbe_lease_zone_t *
scrubbe_lease_zone_create(ngx_conf_t *cf, int64_t term, size_t size)
{
    ngx_pool_cleanup_t *cleanup =
        ngx_pool_cleanup_add(cf->pool, sizeof(ngx_shm_t));
    size_t head = line_size(scrubbe_lease_zone_t);
    scrubbe_lease_zone_t *zone;
    ngx_shm_t *memory;

    if (cleanup == NULL) {
        return NULL;
    }

    memory = cleanup->data;
    *memory = (ngx_shm_t){ .size = size, .log = cf->log };

    if (ngx_shm_alloc(memory) != NGX_OK) {
        return NULL;
    }

    memory->log = &cf->cycle->new_log;
    cleanup->handler = unmap;

    zone = (scrubbe_lease_zone_t *) memory->addr;
    zone->term = term;
    zone->shard_count = ngx_max(ngx_min(size / SHARD_SIZE_MIN, SHARDS_MAX), 1);
    zone->shard_size =
        (size - head) / zone->shard_count / CACHE_LINE * CACHE_LINE;
    zone->shards = memory->addr + head;

    for (ngx_uint_t i = 0; i < zone->shard_count; i++) {
        lay_out(scrubbe_lease_shard(zone, i), zone->shard_size);
    }

    return zone;
}


/* Names are random letters, so eight of them tell most names apart. */
static uint64_t
mix(uint64_t hash, const u_char *letters)
{
    uint64_t word;

    ngx_memcpy(&word, letters, sizeof(word));
    hash = (hash ^ word) * 0x9e3779b97f4a7c15;

    return hash ^ hash >> 29;
}


static ngx_uint_t
pick(uint64_t hash, ngx_uint_t count)
{
    return (ngx_uint_t) ((hash >> 32) * count >> 32);
}


static bool
take_lock(scrubbe_lease_shard_t *shard, ngx_pid_t from)
{
    return __atomic_compare_exchange_n(&shard->holder, &from, ngx_pid, false,
                                       __ATOMIC_ACQUIRE, __ATOMIC_RELAXED);
}


static ngx_pid_t
holder_of(const scrubbe_lease_shard_t *shard)
{
    return __atomic_load_n(&shard->holder, __ATOMIC_RELAXED);
}


static bool
spin_for_lock(scrubbe_lease_shard_t *shard)
{
    for (ngx_uint_t i = 0; i < SPINS; i++) {
        if (holder_of(shard) == 0 && take_lock(shard, 0)) {
            return true;
        }

        ngx_cpu_pause();
    }

    return false;
}


scrubbe_lease_shard_t *
scrubbe_lease_lock(const scrubbe_lease_zone_t *zone,
                   const scrubbe_handle_t *user)
{
    scrubbe_lease_shard_t *shard =
        scrubbe_lease_shard(zone, pick(mix(0, user->text), zone->shard_count));

    return spin_for_lock(shard) ? shard : NULL;
}


/*
 * A lease may be half written, so all of them end. Their units can still go
 * back, as `used` grows before a unit is used and is reset only for a new loan.
 */
static void
repair(scrubbe_lease_shard_t *shard)
{
    for (ngx_uint_t i = 0; i < shard->slots; i++) {
        scrubbe_units_lease_t *units = &shard->units[i];

        shard->verdicts[i].lease.ends = 0;
        units->lease.ends = 0;
        scrubbe_lease_set_due(shard, units, scrubbe_lease_has_loan(units));
    }
}


bool
scrubbe_lease_lock_shard(scrubbe_lease_shard_t *shard)
{
    ngx_pid_t holder;

    if (spin_for_lock(shard)) {
        return true;
    }

    holder = holder_of(shard);

    if (holder == 0 || kill(holder, 0) == 0 || ngx_errno != NGX_ESRCH
        || !take_lock(shard, holder))
    {
        return false;
    }

    repair(shard);

    return true;
}


static ngx_uint_t
first_probe(const scrubbe_lease_shard_t *shard, uint64_t hash)
{
    return pick(hash, shard->slots - PROBES + 1);
}


/* Of the slots whose lease has ended, the one that was needed longest ago. */
static bool
is_better_victim(const scrubbe_lease_t *lease, const scrubbe_lease_t *victim,
                 int64_t now)
{
    return lease->ends <= now && (victim == NULL || lease->seen < victim->seen);
}


scrubbe_verdict_lease_t *
scrubbe_lease_find_verdict(scrubbe_lease_shard_t *shard,
                           const scrubbe_verdict_name_t *name, int64_t claim_at)
{
    uint64_t hash = mix(mix(0, name->id), name->hash.text) | 1;
    scrubbe_verdict_lease_t *slot = &shard->verdicts[first_probe(shard, hash)];
    scrubbe_lease_t *victim = NULL;

    for (ngx_uint_t i = 0; i < PROBES; i++, slot++) {
        if (slot->lease.hash == hash
            && ngx_memcmp(&slot->name, name, sizeof(*name)) == 0)
        {
            return slot;
        }

        if (claim_at != 0 && is_better_victim(&slot->lease, victim, claim_at)) {
            victim = &slot->lease;
        }

        /* No slot is ever emptied, so the name is in no later one. */
        if (slot->lease.hash == 0) {
            break;
        }
    }

    slot = (scrubbe_verdict_lease_t *) victim;

    if (slot != NULL) {
        *slot = (scrubbe_verdict_lease_t){ .lease.hash = hash, .name = *name };
    }

    return slot;
}


scrubbe_units_lease_t *
scrubbe_lease_find_units(scrubbe_lease_shard_t *shard,
                         const scrubbe_units_name_t *name, int64_t claim_at)
{
    uint64_t group = ngx_hash_key((u_char *) name->group, name->group_len);
    uint64_t hash = mix(mix(group, name->user.text), name->serial) | 1;
    scrubbe_units_lease_t *slot = &shard->units[first_probe(shard, hash)];
    scrubbe_lease_t *victim = NULL;

    for (ngx_uint_t i = 0; i < PROBES; i++, slot++) {
        if (slot->lease.hash == hash
            && ngx_memcmp(&slot->name, name, name_size(name)) == 0)
        {
            return slot;
        }

        if (claim_at != 0 && !scrubbe_lease_has_loan(slot)
            && is_better_victim(&slot->lease, victim, claim_at))
        {
            victim = &slot->lease;
        }

        if (slot->lease.hash == 0) {
            break;
        }
    }

    slot = (scrubbe_units_lease_t *) victim;

    if (slot != NULL) {
        *slot = (scrubbe_units_lease_t){ .lease.hash = hash };
        ngx_memcpy(&slot->name, name, name_size(name));
    }

    return slot;
}


u_char *
scrubbe_lease_new_text(scrubbe_lease_shard_t *shard, size_t size, uint64_t *at)
{
    size_t room = shard->ring_size - shard->written % shard->ring_size;

    if (size > shard->ring_size / 4 || size > UINT16_MAX) {
        return NULL;
    }

    *at = shard->written + (size > room ? room : 0);
    shard->written = *at + size;

    return shard->ring + *at % shard->ring_size;
}


const u_char *
scrubbe_lease_text(const scrubbe_lease_shard_t *shard, uint64_t at)
{
    return shard->written - at <= shard->ring_size
               ? shard->ring + at % shard->ring_size
               : NULL;
}


void
scrubbe_lease_set_due(scrubbe_lease_shard_t *shard,
                      const scrubbe_units_lease_t *units, int64_t due)
{
    shard->due[units - shard->units] = due;

    if (due != 0 && due < shard->first_due) {
        __atomic_store_n(&shard->first_due, due, __ATOMIC_RELAXED);
    }
}
