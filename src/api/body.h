/* Receiving a route's body, within its size limit. */

#ifndef NGX_HTTP_SCRUBBE_BODY_H
#define NGX_HTTP_SCRUBBE_BODY_H

#include "api/call.h"

/* Refuses a body of unstated length as soon as it passes a route's limit. */
void ngx_http_scrubbe_add_body_filter(void);

/* Has nginx receive the body; one over the route's limit is answered. */
void ngx_http_scrubbe_receive_body(ngx_http_scrubbe_call_t *call,
                                   ngx_http_scrubbe_step_pt next);

/* Fills call->body from what was received. False where it cannot be read. */
bool ngx_http_scrubbe_parse_body(ngx_http_scrubbe_call_t *call);

#endif
