/*
 * An account as export writes it and import reads it; docs/storage.md has the
 * format. Every later release has to read what this one writes.
 */

#ifndef NGX_HTTP_SCRUBBE_PORTABLE_H
#define NGX_HTTP_SCRUBBE_PORTABLE_H

#include "api/fields.h"
#include "store/keys.h"
#include "store/users.h"

#define NGX_HTTP_SCRUBBE_EXPORT_FORMAT 1

/* A row is "{", a user's members, this start, their keys, and this end. */
#define NGX_HTTP_SCRUBBE_EXPORT_KEYS_START ",\"apiKeys\":["
#define NGX_HTTP_SCRUBBE_EXPORT_ROW_END    "],\"scrubbeFormat\":1}\n"

/* The last line of an export that has failed. */
#define NGX_HTTP_SCRUBBE_EXPORT_FAILED                                         \
    "{\"success\": false, \"message\": \"The export failed and is "            \
    "incomplete\"}\n"

/* Each gives a new object, or NULL. */
json_t *ngx_http_scrubbe_portable_user(const scrubbe_user_t *user);
json_t *ngx_http_scrubbe_portable_key(const scrubbe_key_t *key);

/* What is wrong is added to row. False for lack of memory. */
bool ngx_http_scrubbe_read_portable(ngx_http_scrubbe_fields_t *row,
                                    ngx_uint_t max_keys,
                                    scrubbe_account_t *account);

#endif
