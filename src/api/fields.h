/*
 * Reading the fields of a JSON object, and collecting what is wrong with them.
 * Each reader returns whether the field is there and right, and otherwise
 * leaves its result alone. null counts as absent. Results live in the pool or
 * in the object.
 */

#ifndef NGX_HTTP_SCRUBBE_FIELDS_H
#define NGX_HTTP_SCRUBBE_FIELDS_H

#include "text/text.h"

#include <jansson.h>

typedef struct {
    const json_t *object; /* NULL where the text could not be parsed */
    ngx_pool_t *pool;

    bool wrong;
    ngx_str_t message; /* all problems in one line */
    json_t *errors;    /* those that name a field; the pool owns it */
} ngx_http_scrubbe_fields_t;

typedef enum {
    SCRUBBE_OPTIONAL,
    SCRUBBE_REQUIRED
} ngx_http_scrubbe_need_t;

/* problem is words that follow the name, or a sentence where name is NULL. */
void ngx_http_scrubbe_add_problem(ngx_http_scrubbe_fields_t *fields,
                                  const char *name, const char *problem);

/* The value itself, or NULL. */
const json_t *ngx_http_scrubbe_field(ngx_http_scrubbe_fields_t *fields,
                                     const char *name,
                                     ngx_http_scrubbe_need_t need);

/* All readers of text have this form. A required text may not be empty. */
typedef bool ngx_http_scrubbe_text_reader_t(ngx_http_scrubbe_fields_t *fields,
                                            const char *name,
                                            ngx_http_scrubbe_need_t need,
                                            ngx_str_t *text);

ngx_http_scrubbe_text_reader_t ngx_http_scrubbe_read_string;
ngx_http_scrubbe_text_reader_t ngx_http_scrubbe_read_email;
ngx_http_scrubbe_text_reader_t ngx_http_scrubbe_read_name;
ngx_http_scrubbe_text_reader_t ngx_http_scrubbe_read_new_password;

/* A string or a whole number. */
ngx_http_scrubbe_text_reader_t ngx_http_scrubbe_read_user_id;

/* An array of strings, or one string, as a space-separated list. */
ngx_http_scrubbe_text_reader_t ngx_http_scrubbe_read_roles;
ngx_http_scrubbe_text_reader_t ngx_http_scrubbe_read_scopes;

/* These are always optional. */

bool ngx_http_scrubbe_read_flag(ngx_http_scrubbe_fields_t *fields,
                                const char *name, bool *flag);
bool ngx_http_scrubbe_read_number(ngx_http_scrubbe_fields_t *fields,
                                  const char *name, int64_t max,
                                  int64_t *number);
bool ngx_http_scrubbe_read_time(ngx_http_scrubbe_fields_t *fields,
                                const char *name, int64_t *ms);

#endif
