/*
 * A worker adds up each caller's requests for a few seconds, and then writes
 * many callers in one script. So a busy caller's history costs next to nothing.
 */

#include "store/history.h"
#include "store/script.h"

#include "work/pause.h"

#include <ngx_event.h>

/* With the tick, this stays within the five seconds that the manual states. */
#define GATHER_TIME 4400
#define TICK        100

/* Beyond this many, the oldest are written early. */
#define TALLIES_MAX 65536
#define BUCKETS     16384

/* A script holds up all of Redis, so it takes only this many. */
#define TALLIES_PER_SCRIPT 64

/* In a Cluster, a script takes few tallies, and Redis's queue is bounded. */
#define SCRIPTS_PER_TICK 512
#define HURRIED_TICK     10

#define POOL_SIZE 16384

typedef struct {
    u_char id[SCRUBBE_KEY_ID_LEN]; /* a user's handle is padded with zeros */
    uint32_t day;                  /* so that no tally spans midnight */
} whose_t;

typedef struct tally_s {
    struct tally_s *next; /* in its bucket */
    ngx_msec_t since;
    whose_t whose;
    uint32_t passed;
    uint32_t limited;
    bool is_keys;
} tally_t;

static scrubbe_script_source_t add_script = SCRUBBE_SCRIPT(HISTORY_ADD);

static tally_t *find_or_add(const whose_t *whose);
static void on_tick(ngx_event_t *ev);
static void write_oldest(void);

static struct {
    scrubbe_redis_t *redis;
    ngx_uint_t days;
    tally_t *buckets[BUCKETS];
    tally_t ring[TALLIES_MAX]; /* in the order of their first requests */
    ngx_uint_t first;
    ngx_uint_t count;
} tallies;

/* It is not cancelable, so a worker that a reload ends writes what it has. */
static ngx_event_t tick = SCRUBBE_STATIC_TIMER(on_tick);


void
scrubbe_history_tally(scrubbe_redis_t *redis, ngx_uint_t days,
                      scrubbe_subject_t subject, bool limited)
{
    whose_t whose = { .day = scrubbe_store_now() / SCRUBBE_DAY_MS };
    tally_t *tally;

    tallies.redis = redis;
    tallies.days = days;
    ngx_memcpy(whose.id, subject.text.data, subject.text.len);

    tally = find_or_add(&whose);
    tally->is_keys = subject.kind == SCRUBBE_BY_KEY;
    tally->limited += limited;
    tally->passed += !limited;
}


/* Serials and handles are random already. */
static tally_t **
place_of(const whose_t *whose)
{
    uint64_t start;
    tally_t **place;

    ngx_memcpy(&start, whose->id, sizeof(start));
    start += whose->day;
    place = &tallies.buckets[(start * 0x9e3779b97f4a7c15 >> 32) % BUCKETS];

    while (*place != NULL
           && ngx_memcmp(&(*place)->whose, whose, sizeof(*whose)) != 0)
    {
        place = &(*place)->next;
    }

    return place;
}


static tally_t *
find_or_add(const whose_t *whose)
{
    tally_t *tally = *place_of(whose);

    if (tally != NULL) {
        return tally;
    }

    if (tallies.count == TALLIES_MAX) {
        write_oldest();
    }

    tally = &tallies.ring[(tallies.first + tallies.count++) % TALLIES_MAX];
    *tally = (tally_t){ .since = ngx_current_msec, .whose = *whose };
    *place_of(whose) = tally;

    if (!tick.timer_set) {
        tick.log = ngx_cycle->log;
        ngx_add_timer(&tick, TICK);
    }

    return tally;
}


static tally_t *
oldest(void)
{
    return tallies.count > 0 ? &tallies.ring[tallies.first] : NULL;
}


static bool
is_due(const tally_t *tally)
{
    return tally != NULL
           && (ngx_exiting || ngx_current_msec - tally->since >= GATHER_TIME);
}


static void
on_tick(ngx_event_t *ev)
{
    for (ngx_uint_t i = 0; i < SCRIPTS_PER_TICK && is_due(oldest()); i++) {
        write_oldest();
    }

    if (tallies.count > 0) {
        ngx_add_timer(ev, is_due(oldest()) ? HURRIED_TICK : TICK);
    }
}


static void
remove_oldest(void)
{
    const tally_t *tally = &tallies.ring[tallies.first];

    *place_of(&tally->whose) = tally->next;
    tallies.first = (tallies.first + 1) % TALLIES_MAX;
    tallies.count--;
}


/* False where memory ran out, or the tally lies in another slot. */
static bool
add_tally(const scrubbe_store_t *store, const tally_t *tally, ngx_str_t *keys,
          ngx_uint_t *key_count, u_char **numbers)
{
    scrubbe_subject_t key = {
        SCRUBBE_BY_KEY, scrubbe_text(tally->whose.id, SCRUBBE_KEY_ID_LEN)
    };
    scrubbe_subject_t user = {
        SCRUBBE_BY_USER,
        scrubbe_text(
            &tally->whose.id[tally->is_keys ? SCRUBBE_KEY_SERIAL_LEN : 0],
            SCRUBBE_HANDLE_LEN)
    };
    ngx_str_t *own = &keys[*key_count];
    const int64_t values[] = { 1 + tally->is_keys,
                               (int64_t) (ngx_current_msec - tally->since),
                               tally->passed, tally->limited };

    own[0] = scrubbe_store_history_name(store, user);
    own[1] = tally->is_keys ? scrubbe_store_history_name(store, key) : own[0];

    if (own[0].data == NULL || own[1].data == NULL
        || !scrubbe_redis_same_slot(store->redis, keys[0], own[0]))
    {
        return false;
    }

    *key_count += 1 + tally->is_keys;

    for (size_t i = 0; i < scrubbe_array_size(values); i++) {
        *numbers = scrubbe_pack_number(*numbers, values[i]);
    }

    return true;
}


/*
 * Runs one script, for the oldest tally and those after it in its slot. It
 * always removes the oldest, whose names fit into a new pool.
 */
static void
write_oldest(void)
{
    scrubbe_store_t store = { .redis = tallies.redis,
                              .pool =
                                  ngx_create_pool(POOL_SIZE, ngx_cycle->log) };
    ngx_str_t argv[2 * TALLIES_PER_SCRIPT + 2];
    scrubbe_redis_eval_t eval = { .script = &add_script.script,
                                  .flags = SCRUBBE_REDIS_BULK };
    u_char numbers[sizeof(double) * 4 * TALLIES_PER_SCRIPT];
    u_char days[NGX_INT64_LEN];
    u_char *p = numbers;

    if (store.pool == NULL) {
        remove_oldest();
        return;
    }

    for (ngx_uint_t i = 0;
         i < TALLIES_PER_SCRIPT && tallies.count > 0
         && add_tally(&store, oldest(), argv, &eval.key_count, &p);
         i++)
    {
        remove_oldest();
    }

    argv[eval.key_count] =
        scrubbe_text(days, scrubbe_write_number(days, tallies.days) - days);
    argv[eval.key_count + 1] = scrubbe_text(numbers, p - numbers);
    eval.argc = eval.key_count + 2;
    eval.argv = argv;

    if (eval.key_count > 0) {
        scrubbe_redis_eval_and_forget(tallies.redis, &eval);
    }

    ngx_destroy_pool(store.pool);
}
