/* The content handler of every location that has routes. */

#ifndef NGX_HTTP_SCRUBBE_DISPATCH_H
#define NGX_HTTP_SCRUBBE_DISPATCH_H

#include "api/call.h"

ngx_int_t ngx_http_scrubbe_serve_routes(ngx_http_request_t *r);

/* Answers 404, or 405 where call->match allows other methods. */
void ngx_http_scrubbe_answer_no_route(ngx_http_scrubbe_call_t *call);

#endif
