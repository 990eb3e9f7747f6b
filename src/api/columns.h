/* A user's row as a database writes it, put into the API's own terms. */

#ifndef NGX_HTTP_SCRUBBE_COLUMNS_H
#define NGX_HTTP_SCRUBBE_COLUMNS_H

#include "api/fields.h"

/*
 * Replaces row->object by one with the API's names and types, and reports
 * fields that contradict each other. False for lack of memory.
 */
bool ngx_http_scrubbe_translate_columns(ngx_http_scrubbe_fields_t *row);

#endif
