#include "metrics/table.h"

#include <ngx_sha1.h>

/* Workers count in rows of their own, so as not to share cache lines. */
#define ROWS 16

/* Several times as many series as one configuration can have. */
#define PLACES 2048

#define DIGEST_LEN 20

typedef struct {
    u_char name_digest[DIGEST_LEN];
    ngx_uint_t last_load; /* of a configuration that had it; 0 if none did */
} place_t;

typedef struct {
    ngx_atomic_t pid;
    ngx_atomic_t gauges[SCRUBBE_TABLE_GAUGES];
} process_t;

typedef struct {
    ngx_atomic_t counts[ROWS][PLACES];
    process_t processes[NGX_MAX_PROCESSES];

    /* The master's alone. */
    place_t places[PLACES];
    ngx_uint_t loads;
} shared_t;

struct scrubbe_table_s {
    ngx_array_t *series;
    shared_t *shared;
    ngx_atomic_t *own_row;
    process_t *own_process;
};


/*
 * The place that has this name, or else the one that has been out of use for
 * longest: old workers may still count in those of the last configuration.
 */
static ngx_uint_t
find_place(shared_t *shared, ngx_str_t name)
{
    u_char digest[DIGEST_LEN];
    ngx_uint_t oldest = 0;
    ngx_sha1_t sha1;

    ngx_sha1_init(&sha1);
    ngx_sha1_update(&sha1, name.data, name.len);
    ngx_sha1_final(digest, &sha1);

    for (ngx_uint_t i = 0; i < PLACES; i++) {
        const place_t *place = &shared->places[i];

        if (ngx_memcmp(place->name_digest, digest, DIGEST_LEN) == 0) {
            return i;
        }

        if (place->last_load < shared->places[oldest].last_load) {
            oldest = i;
        }
    }

    ngx_memcpy(shared->places[oldest].name_digest, digest, DIGEST_LEN);

    for (ngx_uint_t row = 0; row < ROWS; row++) {
        shared->counts[row][oldest] = 0;
    }

    return oldest;
}


static ngx_int_t
init_zone(ngx_shm_zone_t *zone, void *previous)
{
    scrubbe_table_t *table = zone->data;
    scrubbe_series_t *series = table->series->elts;
    ngx_slab_pool_t *slab = (ngx_slab_pool_t *) zone->shm.addr;
    shared_t *shared;

    (void) previous;

    if (slab->data == NULL) {
        slab->data = ngx_slab_calloc(slab, sizeof(shared_t));
    }

    shared = table->shared = slab->data;
    if (shared == NULL) {
        return NGX_ERROR;
    }

    shared->loads++;

    for (ngx_uint_t i = 0; i < table->series->nelts; i++) {
        series[i].place = find_place(shared, series[i].name);
        shared->places[series[i].place].last_load = shared->loads;
    }

    return NGX_OK;
}


scrubbe_table_t *
scrubbe_table_create(ngx_conf_t *cf, ngx_array_t *series)
{
    static ngx_str_t name = ngx_string("scrubbe_metrics");

    /* Only a zone of the same size and tag is kept through a reload. */
    size_t size = ngx_align(sizeof(shared_t), ngx_pagesize) + 8 * ngx_pagesize;
    ngx_shm_zone_t *zone = ngx_shared_memory_add(cf, &name, size, NULL);
    scrubbe_table_t *table = ngx_pcalloc(cf->pool, sizeof(*table));

    if (zone == NULL || table == NULL) {
        return NULL;
    }

    table->series = series;
    zone->init = init_zone;
    zone->data = table;

    return table;
}


void
scrubbe_table_start(scrubbe_table_t *table)
{
    table->own_row = table->shared->counts[ngx_worker % ROWS];
    table->own_process = &table->shared->processes[ngx_process_slot];

    for (ngx_uint_t i = 0; i < SCRUBBE_TABLE_GAUGES; i++) {
        table->own_process->gauges[i] = 0;
    }

    table->own_process->pid = (ngx_atomic_uint_t) ngx_pid;
}


void
scrubbe_table_add(scrubbe_table_t *table, const scrubbe_series_t *series,
                  ngx_uint_t amount)
{
    /* Atomic, because a worker and its successor overlap at a reload. */
    (void) ngx_atomic_fetch_add(&table->own_row[series->place], amount);
}


uint64_t
scrubbe_table_total(const scrubbe_table_t *table,
                    const scrubbe_series_t *series)
{
    uint64_t total = 0;

    for (ngx_uint_t row = 0; row < ROWS; row++) {
        total += table->shared->counts[row][series->place];
    }

    return total;
}


void
scrubbe_table_set_gauge(scrubbe_table_t *table, ngx_uint_t gauge,
                        ngx_uint_t value)
{
    table->own_process->gauges[gauge] = value;
}


/* A worker that was killed has left its last values behind. */
static bool
is_running(const process_t *process)
{
    return kill((ngx_pid_t) process->pid, 0) == 0 || ngx_errno != NGX_ESRCH;
}


uint64_t
scrubbe_table_gauge(const scrubbe_table_t *table, ngx_uint_t gauge)
{
    uint64_t total = 0;

    for (ngx_uint_t i = 0; i < NGX_MAX_PROCESSES; i++) {
        const process_t *process = &table->shared->processes[i];
        uint64_t value = process->gauges[gauge];

        if (value > 0 && is_running(process)) {
            total += value;
        }
    }

    return total;
}
