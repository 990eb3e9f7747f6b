/* How a call gets from one step of its flow to the next. */

#ifndef NGX_HTTP_SCRUBBE_STEPS_H
#define NGX_HTTP_SCRUBBE_STEPS_H

#include "api/call.h"

/* With no route. NULL for lack of memory. */
ngx_http_scrubbe_call_t *ngx_http_scrubbe_call_create(ngx_http_request_t *r);

/* Finds the call's route, if there is one. False for lack of memory. */
bool ngx_http_scrubbe_route_call(ngx_http_scrubbe_call_t *call);

/* The request's call, once it has been routed; or NULL. */
ngx_http_scrubbe_call_t *ngx_http_scrubbe_find_call(ngx_http_request_t *r);

/*
 * These two return the store, for one operation, and name the step after it:
 *
 *     scrubbe_store_get_user(ngx_http_scrubbe_on_success(call, next), ...);
 */

/* Any status but OK is answered, and ends the flow. */
scrubbe_store_t *ngx_http_scrubbe_on_success(ngx_http_scrubbe_call_t *call,
                                             ngx_http_scrubbe_step_pt next);

/* Only an outage is answered. next finds any other status in call->status. */
scrubbe_store_t *ngx_http_scrubbe_on_result(ngx_http_scrubbe_call_t *call,
                                            ngx_http_scrubbe_step_pt next);

/* These two run the call's check. A refusal is answered. */

void ngx_http_scrubbe_run_check(ngx_http_scrubbe_call_t *call,
                                ngx_http_scrubbe_step_pt next);

/*
 * May the caller, if there is one, still use the route? This follows a wait
 * that can be long, as for a body or a password hash; not one for Redis.
 */
void ngx_http_scrubbe_recheck(ngx_http_scrubbe_call_t *call,
                              ngx_http_scrubbe_step_pt next);

/* Adds rate limit groups to the call's check; those in peeks do not count. */
void ngx_http_scrubbe_add_groups(ngx_http_scrubbe_call_t *call,
                                 ngx_http_scrubbe_group_set_t groups,
                                 ngx_http_scrubbe_group_set_t peeks);

/*
 * For a route's overrides_refusal: the caller is good, and Redis only could not
 * count the request. Its being full must not keep anyone from revoking.
 */
bool ngx_http_scrubbe_is_only_uncounted(const ngx_http_scrubbe_call_t *call);

#endif
