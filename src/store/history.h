/* Daily counts of each user's and key's requests. */

#ifndef SCRUBBE_STORE_HISTORY_H
#define SCRUBBE_STORE_HISTORY_H

#include "store/counters.h"

#define SCRUBBE_HISTORY_DAYS_MAX 400

typedef struct {
    int64_t day; /* since 1970, in UTC */
    int64_t passed;
    int64_t limited;
} scrubbe_history_day_t;

/* Of a user or a key. It has no data where memory ran out. */
ngx_str_t scrubbe_store_history_name(const scrubbe_store_t *store,
                                     scrubbe_subject_t subject);

/* Fills in an array of the last days that had requests, the oldest first. */
void scrubbe_store_read_history(scrubbe_store_t *store,
                                scrubbe_subject_t subject, ngx_uint_t days,
                                ngx_array_t *history);

/* history_tally.c */

/*
 * Notes a request of a user, or of a key and so of its owner too. It reaches
 * Redis within five seconds, or is lost if Redis fails.
 */
void scrubbe_history_tally(scrubbe_redis_t *redis, ngx_uint_t days,
                           scrubbe_subject_t subject, bool limited);

#endif
