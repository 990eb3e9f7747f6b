/* The key route that the admin API has too, there for any user's keys. */

#ifndef NGX_HTTP_SCRUBBE_KEYS_H
#define NGX_HTTP_SCRUBBE_KEYS_H

#include "api/call.h"

void ngx_http_scrubbe_revoke_key(ngx_http_scrubbe_call_t *call,
                                 const scrubbe_handle_t *owner, ngx_str_t id);

#endif
