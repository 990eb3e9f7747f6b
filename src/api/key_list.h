/* Answers with all of a user's keys, however much they come to. */

#ifndef NGX_HTTP_SCRUBBE_KEY_LIST_H
#define NGX_HTTP_SCRUBBE_KEY_LIST_H

#include "api/call.h"

/* A flow of its own, which takes call->flow over. */
void ngx_http_scrubbe_list_keys(ngx_http_scrubbe_call_t *call,
                                const scrubbe_handle_t *owner);

#endif
