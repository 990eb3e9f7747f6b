/* Picking the users whom a filter lets through; for this folder alone. */

#ifndef SCRUBBE_STORE_MATCHES_H
#define SCRUBBE_STORE_MATCHES_H

#include "store/pages.h"

typedef struct scrubbe_matcher_s scrubbe_matcher_t;

/* found is an array of handles. NULL for lack of memory. */
scrubbe_matcher_t *scrubbe_matcher_create(scrubbe_store_t *store,
                                          const scrubbe_user_filter_t *filter,
                                          ngx_array_t *found,
                                          void (*next)(scrubbe_store_t *store));

/*
 * A step of the store's operation, for the names that a SCAN has given. It adds
 * those who match to found and calls next, or else ends the operation.
 */
void scrubbe_matcher_run(scrubbe_matcher_t *matcher, const redisReply *names);

#endif
