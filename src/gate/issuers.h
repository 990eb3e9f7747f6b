/* A second reading of a Bearer token that is none of the gateway's own. */

#ifndef NGX_HTTP_SCRUBBE_ISSUERS_H
#define NGX_HTTP_SCRUBBE_ISSUERS_H

#include "gate/check.h"

/*
 * Replaces the check's caller if another issuer vouches for its token; that one
 * is decided, with no need of Redis. NGX_AGAIN means that keys are on their
 * way: again runs with the check when they have come, or failed to.
 * NGX_ERROR is for lack of memory. Logs why a token is refused, once for each
 * request.
 */
ngx_int_t ngx_http_scrubbe_try_other_issuers(ngx_http_scrubbe_check_t *check,
                                             void (*again)(void *check));

#endif
