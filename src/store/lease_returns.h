/* For this folder alone. */

#ifndef SCRUBBE_STORE_LEASE_RETURNS_H
#define SCRUBBE_STORE_LEASE_RETURNS_H

#include "store/question.h"

/* Has what is due sent in this turn of the event loop. */
void scrubbe_lease_returns_hurry(void);

/* For a loan that the zone does not know of. It is tried once. */
void scrubbe_lease_return_unused(const scrubbe_counter_t *counter, int64_t id);

#endif
