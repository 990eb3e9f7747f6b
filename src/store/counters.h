/* Single counters, as an admin sees them. Requests count through check.h. */

#ifndef SCRUBBE_STORE_COUNTERS_H
#define SCRUBBE_STORE_COUNTERS_H

#include "store/check.h"

/* Finds the counter by its name and windows; fills in its count and reset. */
void scrubbe_store_read_counter(scrubbe_store_t *store,
                                scrubbe_counter_t *counter);

void scrubbe_store_reset_counter(scrubbe_store_t *store, ngx_str_t name);

/*
 * Resets what it can of an array of names, and is OK even where Redis fails:
 * this follows a change that has been made, and counters end by themselves.
 */
void scrubbe_store_forget_counters(scrubbe_store_t *store, ngx_array_t *names);

#endif
