/* Finding a request's credential, and all of its check that needs no Redis. */

#ifndef NGX_HTTP_SCRUBBE_CALLER_H
#define NGX_HTTP_SCRUBBE_CALLER_H

#include "gate/state.h"

/*
 * The caller by the credential that decides, of the kinds taken; NULL where
 * the request has none. False for lack of memory.
 */
bool ngx_http_scrubbe_find_caller(ngx_http_request_t *r,
                                  ngx_http_scrubbe_state_t *state,
                                  ngx_uint_t takes,
                                  ngx_http_scrubbe_caller_t **caller);

/* For a token that came some other way. NULL for lack of memory. */
ngx_http_scrubbe_caller_t *
ngx_http_scrubbe_token_caller(ngx_http_request_t *r, ngx_str_t token,
                              scrubbe_token_use_t use);

/* Works out the scopes of a caller whose identity has been filled in. */
bool ngx_http_scrubbe_grant_scopes(ngx_http_request_t *r,
                                   ngx_http_scrubbe_caller_t *caller);

/* Fills in the identity from the token alone, for when Redis is away. */
bool ngx_http_scrubbe_identify_by_claims(ngx_http_request_t *r,
                                         ngx_http_scrubbe_caller_t *caller);

/* The claims of a token that has been verified, or NULL; r's pool owns them. */
json_t *ngx_http_scrubbe_claims(ngx_http_request_t *r,
                                ngx_http_scrubbe_caller_t *caller);

#endif
