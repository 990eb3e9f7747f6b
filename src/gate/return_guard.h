/* "return 200 text" answers in the rewrite phase, before any access check. */

#ifndef NGX_HTTP_SCRUBBE_RETURN_GUARD_H
#define NGX_HTTP_SCRUBBE_RETURN_GUARD_H

#include "gate/check.h"

/* Whether the response gives a protected location's text away unchecked. */
bool ngx_http_scrubbe_is_leak(ngx_http_request_t *r);

/* Makes it a refusal, and logs the cure. NULL for lack of memory. */
ngx_http_scrubbe_check_t *ngx_http_scrubbe_stop_leak(ngx_http_request_t *r);

#endif
