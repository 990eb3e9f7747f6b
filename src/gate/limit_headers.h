/* What a response says about the limits: RateLimit-* and Retry-After. */

#ifndef NGX_HTTP_SCRUBBE_LIMIT_HEADERS_H
#define NGX_HTTP_SCRUBBE_LIMIT_HEADERS_H

#include "gate/state.h"

/* Unless the upstream reports a tighter limit. False for lack of memory. */
bool ngx_http_scrubbe_add_limit_headers(ngx_http_request_t *r,
                                        const ngx_http_scrubbe_state_t *state);

/* Where the response has our fields and others, only one set stays. */
void ngx_http_scrubbe_keep_tighter_limit_headers(ngx_http_request_t *r);

/* Whether a request that is over a limit costs more than that ever allows. */
bool ngx_http_scrubbe_wait_is_in_vain(const ngx_http_scrubbe_state_t *state);

#endif
