/*
 * Numbers in shared memory, which all workers write without a lock. A series
 * is found by its name, so it keeps its value through any reload.
 */

#ifndef SCRUBBE_METRICS_TABLE_H
#define SCRUBBE_METRICS_TABLE_H

#include "text/text.h"

#define SCRUBBE_TABLE_GAUGES 2

typedef struct scrubbe_table_s scrubbe_table_t;

typedef struct {
    ngx_str_t name;
    ngx_uint_t place; /* set once nginx has mapped the memory */
} scrubbe_series_t;

/* series is an array of scrubbe_series_t that lives as long as cf->pool. */
scrubbe_table_t *scrubbe_table_create(ngx_conf_t *cf, ngx_array_t *series);

/* In each worker, before the functions below. */
void scrubbe_table_start(scrubbe_table_t *table);

void scrubbe_table_add(scrubbe_table_t *table, const scrubbe_series_t *series,
                       ngx_uint_t amount);
uint64_t scrubbe_table_total(const scrubbe_table_t *table,
                             const scrubbe_series_t *series);

/* Each worker has its own part of a gauge, which ends with its process. */
void scrubbe_table_set_gauge(scrubbe_table_t *table, ngx_uint_t gauge,
                             ngx_uint_t value);
uint64_t scrubbe_table_gauge(const scrubbe_table_t *table, ngx_uint_t gauge);

#endif
