/* Single counters, as an admin sees them. Requests count through check.h. */

#ifndef SCRUBBE_STORE_COUNTERS_H
#define SCRUBBE_STORE_COUNTERS_H

#include "store/check.h"

/* These find the counter by its name, and fill in its count and reset. */

void scrubbe_store_read_counter(scrubbe_store_t *store,
                                scrubbe_counter_t *counter);
void scrubbe_store_reset_counter(scrubbe_store_t *store,
                                 scrubbe_counter_t *counter);

#endif
