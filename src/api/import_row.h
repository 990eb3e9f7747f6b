/* One row of an import, from our own export or from a database. */

#ifndef NGX_HTTP_SCRUBBE_IMPORT_ROW_H
#define NGX_HTTP_SCRUBBE_IMPORT_ROW_H

#include "api/records.h"

/* An entry of apiKeys that has "key" or "sha256". */
typedef struct {
    scrubbe_key_t key; /* it has no id yet */
    scrubbe_key_hash_t hash;
    scrubbe_key_id_t id_in_text; /* for a raw key of our own form */
    size_t index;                /* in apiKeys */
    bool is_new;                 /* to the gateway */
    bool is_added;
} ngx_http_scrubbe_existing_key_t;

typedef struct {
    scrubbe_user_with_keys_t account; /* with the keys that an export has */
    ngx_array_t existing_keys;
    bool has_id;
    bool is_unverified; /* by its columns, even if it has no email */

    /* It has keys and an id alone, which may be a person's too. */
    bool is_of_any_type;
} ngx_http_scrubbe_import_row_t;

/* What the rows of one file share. */
typedef struct {
    ngx_uint_t max_keys;
    json_t *ignored; /* a member for each column that was not used */
} ngx_http_scrubbe_row_reader_t;

/* What is wrong is added to fields. False for lack of memory. */
bool ngx_http_scrubbe_read_import_row(ngx_http_scrubbe_fields_t *fields,
                                      ngx_http_scrubbe_row_reader_t reader,
                                      ngx_http_scrubbe_import_row_t *row);

/* import_row_keys.c: the same for apiKeys, once the user has been read. */
bool ngx_http_scrubbe_read_row_keys(ngx_http_scrubbe_fields_t *fields,
                                    ngx_http_scrubbe_row_reader_t reader,
                                    ngx_http_scrubbe_import_row_t *row);

/* Whether apiKeys has an entry with "key" or "sha256". */
bool ngx_http_scrubbe_has_existing_key(ngx_http_scrubbe_fields_t *fields);

/* The imported_hash of each of a row's keys, of both kinds; it may be empty. */
ngx_str_t
ngx_http_scrubbe_row_key_hash(const ngx_http_scrubbe_import_row_t *row,
                              ngx_uint_t number);

#define ngx_http_scrubbe_row_key_count(row)                                    \
    ((row)->account.keys.nelts + (row)->existing_keys.nelts)

/* Adds a problem of the entry of apiKeys with this index. */
void ngx_http_scrubbe_add_key_problem(ngx_http_scrubbe_fields_t *fields,
                                      size_t index, ngx_str_t problem);

#endif
