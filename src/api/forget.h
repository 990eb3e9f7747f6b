/* Counts that end with a change to call->user. Each then calls next. */

#ifndef NGX_HTTP_SCRUBBE_FORGET_H
#define NGX_HTTP_SCRUBBE_FORGET_H

#include "api/call.h"

/* For a new password: the guesses were at the old one. */
void ngx_http_scrubbe_forget_failed_logins(ngx_http_scrubbe_call_t *call,
                                           ngx_http_scrubbe_step_pt next);

/* For a deleted user, whose id or email may be given to someone else. */
void ngx_http_scrubbe_forget_user(ngx_http_scrubbe_call_t *call,
                                  ngx_http_scrubbe_step_pt next);

#endif
