/* Single counters. Requests are counted through question.h. */

#ifndef SCRUBBE_STORE_COUNTERS_H
#define SCRUBBE_STORE_COUNTERS_H

#include "store/algorithm.h"
#include "store/store.h"

typedef enum {
    SCRUBBE_BY_USER,    /* text is a user's handle */
    SCRUBBE_BY_KEY,     /* text is a key's id */
    SCRUBBE_BY_ADDRESS, /* text is an IP address's name */
    SCRUBBE_BY_VALUE    /* text is anything, of any length */
} scrubbe_subject_kind_t;

/* Whose requests a counter counts. */
typedef struct {
    scrubbe_subject_kind_t kind;
    ngx_str_t text;
} scrubbe_subject_t;

/* Has no data where memory ran out. */
ngx_str_t scrubbe_store_counter_name(const scrubbe_store_t *store,
                                     ngx_str_t group,
                                     scrubbe_subject_t subject);

/* Gives the counter the results of one that nobody has used. */
void scrubbe_counter_set_unused(scrubbe_counter_t *counter);

/* Fills in the counter's results, and counts nothing. */
void scrubbe_store_read_counter(scrubbe_store_t *store,
                                scrubbe_counter_t *counter);

void scrubbe_store_reset_counter(scrubbe_store_t *store, ngx_str_t name);

/*
 * Resets what it can of an array of names, and is OK even where Redis fails:
 * this follows a change that has been made, and counters end by themselves.
 */
void scrubbe_store_clear_counters(scrubbe_store_t *store, ngx_array_t *names);

#endif
