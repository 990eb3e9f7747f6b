/* JSON in a request's pool, and the envelope of an answer. */

#ifndef NGX_HTTP_SCRUBBE_JSON_H
#define NGX_HTTP_SCRUBBE_JSON_H

#include "text/json.h"

/* A new reference, or NULL. It takes extra over, under that name. */
json_t *ngx_http_scrubbe_json_answer(bool success, ngx_str_t message,
                                     const char *name, json_t *extra);

/* Hands the reference over to the pool, and returns it; NULL on failure. */
json_t *ngx_http_scrubbe_json_keep(ngx_pool_t *pool, json_t *value);

/* Writes value into the pool and releases it. NULL gives false. */
bool ngx_http_scrubbe_json_dump(ngx_pool_t *pool, json_t *value,
                                ngx_str_t *text);

/*
 * A value as one line that is safe in a header: a string as it is, an array
 * with spaces between its items, anything else as JSON. It is empty for none,
 * null, or a string with a control character, and may point into value.
 */
bool ngx_http_scrubbe_json_to_line(ngx_pool_t *pool, const json_t *value,
                                   ngx_str_t *line);

#endif
