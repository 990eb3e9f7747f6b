/* Reading the terms of a user or a key: limits, meta, allowedIps, lifetime. */

#ifndef NGX_HTTP_SCRUBBE_TERMS_H
#define NGX_HTTP_SCRUBBE_TERMS_H

#include "api/fields.h"
#include "conf/groups.h"
#include "store/key_table.h"

/* What is wrong with an object for a LIMITS or META field, or NULL. */
const char *ngx_http_scrubbe_members_problem(scrubbe_field_type_t type,
                                             const json_t *value);

/*
 * These read as those of fields.h do, into the stored form. In a change, null
 * empties the field, and an object is a merge patch.
 */

bool ngx_http_scrubbe_read_members(ngx_http_scrubbe_fields_t *fields,
                                   const scrubbe_field_t *field, bool is_change,
                                   ngx_str_t *members);

bool ngx_http_scrubbe_read_ip_ranges(ngx_http_scrubbe_fields_t *fields,
                                     const char *name, bool is_change,
                                     ngx_str_t *ranges);

/* As they were given. A new reference, or NULL. */
json_t *ngx_http_scrubbe_ip_ranges_json(ngx_str_t ranges);

/* Sets the key's expiry by any expiresInDays, which count from its creation. */
void ngx_http_scrubbe_read_lifetime(ngx_http_scrubbe_fields_t *fields,
                                    scrubbe_key_t *key);

/* An admin's typing error would otherwise leave a limit as it was. */
void
ngx_http_scrubbe_refuse_unknown_groups(ngx_http_scrubbe_fields_t *fields,
                                       const ngx_http_scrubbe_groups_t *groups,
                                       ngx_str_t limits);

#endif
