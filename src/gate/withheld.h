/*
 * identity.c takes an accepted key out of the request's headers, as nothing
 * else keeps it from the upstream. This lets the rest of nginx work as if it
 * were still there.
 */

#ifndef NGX_HTTP_SCRUBBE_WITHHELD_H
#define NGX_HTTP_SCRUBBE_WITHHELD_H

#include "gate/state.h"

/* Lets $http_x_api_key find the key. Once the configuration is complete. */
void ngx_http_scrubbe_keep_header_variables(ngx_conf_t *cf);

/*
 * Makes nginx's cache tell callers apart, where the upstream's response varies
 * by the key. False for lack of memory.
 */
bool ngx_http_scrubbe_vary_cache_by_caller(ngx_http_request_t *r);

#endif
