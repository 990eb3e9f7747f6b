/* A user or a key as a database writes it, put into the API's own terms. */

#ifndef NGX_HTTP_SCRUBBE_COLUMNS_H
#define NGX_HTTP_SCRUBBE_COLUMNS_H

#include "api/fields.h"
#include "text/standing.h"

typedef enum {
    NGX_HTTP_SCRUBBE_USER_COLUMNS,
    NGX_HTTP_SCRUBBE_KEY_COLUMNS
} ngx_http_scrubbe_columns_t;

/*
 * Replaces row->object by one with the API's names and types, and reports
 * columns that contradict each other or are unclear. The names of those that it
 * does not use become members of ignored. False for lack of memory.
 */
bool ngx_http_scrubbe_translate_columns(ngx_http_scrubbe_fields_t *row,
                                        ngx_http_scrubbe_columns_t kind,
                                        scrubbe_standing_t *standing,
                                        json_t *ignored);

#endif
