/* Single counters. Requests are counted through question.h. */

#ifndef SCRUBBE_STORE_COUNTERS_H
#define SCRUBBE_STORE_COUNTERS_H

#include "store/algorithm.h"
#include "store/store.h"
#include "store/subject.h"

/* For a counter that has its group. It keeps the pointer to the text. */
void scrubbe_counter_set_subject(scrubbe_counter_t *counter,
                                 scrubbe_subject_t subject);

/* Redis needs their names, and leases do not. False for lack of memory. */
bool scrubbe_store_name_counters(const scrubbe_store_t *store,
                                 scrubbe_counter_t *counters, ngx_uint_t count);

/* Both of those, for one counter. */
bool scrubbe_store_name_counter(const scrubbe_store_t *store,
                                scrubbe_counter_t *counter,
                                scrubbe_subject_t subject);

/* Replaces the limit by one of these limits, if the counter takes that. */
void scrubbe_counter_override(scrubbe_counter_t *counter, ngx_str_t users,
                              ngx_str_t keys);

/* Makes it take its cost although that does not fit. */
void scrubbe_counter_allow_overdraft(scrubbe_counter_t *counter);

/* Gives the counter the results of one that nobody has used. */
void scrubbe_counter_set_unused(scrubbe_counter_t *counter);

void scrubbe_store_reset_counter(scrubbe_store_t *store,
                                 const scrubbe_counter_t *counter);

/*
 * Resets what it can of an array of names, and is OK even where Redis fails:
 * this follows a change that has been made, and counters end by themselves.
 */
void scrubbe_store_clear_counters(scrubbe_store_t *store, ngx_array_t *names);

#endif
