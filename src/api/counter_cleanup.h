/* Counters that end with a change to a user. Each then goes on to next. */

#ifndef NGX_HTTP_SCRUBBE_COUNTER_CLEANUP_H
#define NGX_HTTP_SCRUBBE_COUNTER_CLEANUP_H

#include "api/call.h"

/* For a new password: the guesses were at the old one. */
void ngx_http_scrubbe_clear_failed_logins(ngx_http_scrubbe_call_t *call,
                                          const scrubbe_user_t *user,
                                          ngx_http_scrubbe_step_pt next);

/* For a deleted user, whose id or email may be given to someone else. */
void ngx_http_scrubbe_clear_counters(ngx_http_scrubbe_call_t *call,
                                     const scrubbe_user_t *user,
                                     ngx_http_scrubbe_step_pt next);

#endif
