/* A group's counter for one request: whose it is, its limit and its cost. */

#ifndef NGX_HTTP_SCRUBBE_COUNTERS_H
#define NGX_HTTP_SCRUBBE_COUNTERS_H

#include "gate/check.h"

/* Whom the request is taken to come from; NULL if from nobody in particular. */
const ngx_http_scrubbe_caller_t *
ngx_http_scrubbe_counted_caller(const ngx_http_scrubbe_check_t *check);

bool
ngx_http_scrubbe_lacks_good_credential(const ngx_http_scrubbe_check_t *check);

/* For a key, or for a user of the gateway's own. It points into the caller. */
scrubbe_subject_t
ngx_http_scrubbe_caller_subject(const ngx_http_scrubbe_caller_t *caller);

/* Whether any of their counters can be made only once the caller is known. */
bool ngx_http_scrubbe_needs_identity(const ngx_http_scrubbe_check_t *check,
                                     ngx_http_scrubbe_group_set_t groups);

/*
 * Its limit is negative where the group's variable holds no number, and no
 * override takes its place. It has no name yet. False for lack of memory.
 */
bool ngx_http_scrubbe_plan_counter(const ngx_http_scrubbe_check_t *check,
                                   const ngx_http_scrubbe_group_t *group,
                                   scrubbe_counter_t *counter);

/* The same, with its name. */
bool ngx_http_scrubbe_make_counter(const ngx_http_scrubbe_check_t *check,
                                   const scrubbe_store_t *store,
                                   const ngx_http_scrubbe_group_t *group,
                                   scrubbe_counter_t *counter);

/* The client's counter in scrubbe.failed_key, set to peek, with no name yet. */
bool ngx_http_scrubbe_plan_failed_keys(const ngx_http_scrubbe_check_t *check,
                                       scrubbe_counter_t *counter);

#endif
