/* A browser's session cookie, on its way in and out. */

#ifndef NGX_HTTP_SCRUBBE_GATE_SESSION_COOKIE_H
#define NGX_HTTP_SCRUBBE_GATE_SESSION_COOKIE_H

#include "gate/check.h"

/* Whether the browser uses HTTPS, which a load balancer may have ended. */
bool ngx_http_scrubbe_is_secure(const ngx_http_request_t *r,
                                const ngx_http_scrubbe_session_conf_t *conf);

/*
 * Whether a check would ask Redis about the request's cookie, at a location
 * that has sessions on. This does not count as a use of the session.
 */
bool ngx_http_scrubbe_has_signed_cookie(const ngx_http_scrubbe_check_t *check);

/* Each of the rest returns false for lack of memory. */

/*
 * Moves the server's session cookies from the request's headers to its state.
 * $http_cookie and $cookie_NAME keep them, less the signature: cache keys still
 * tell sessions apart, and neither a log nor proxy_set_header gives one away.
 */
bool ngx_http_scrubbe_take_cookies(ngx_http_request_t *r, ngx_str_t names);

/* By the cookie that the check's location names; NULL if there is none. */
bool ngx_http_scrubbe_cookie_caller(const ngx_http_scrubbe_check_t *check,
                                    ngx_http_scrubbe_caller_t **caller);

/* These two are for a location that has sessions on. */
bool ngx_http_scrubbe_set_cookie(ngx_http_request_t *r,
                                 const scrubbe_session_t *session);
bool ngx_http_scrubbe_clear_cookie(ngx_http_request_t *r);

#endif
