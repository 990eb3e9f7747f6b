/* What the admin API's routes below users/:id share. */

#ifndef NGX_HTTP_SCRUBBE_USERS_H
#define NGX_HTTP_SCRUBBE_USERS_H

#include "api/call.h"

/* The handle of the user whom :id names. False once it has answered. */
bool ngx_http_scrubbe_named_user(ngx_http_scrubbe_call_t *call,
                                 scrubbe_handle_t *handle);

#endif
