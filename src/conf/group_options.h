/* The parameters of "scrubbe_limit_group", and the numbers in them. */

#ifndef NGX_HTTP_SCRUBBE_GROUP_OPTIONS_H
#define NGX_HTTP_SCRUBBE_GROUP_OPTIONS_H

#include "conf/groups.h"

/* Lays them over what the group has. False after logging what to change. */
bool ngx_http_scrubbe_read_group_options(ngx_conf_t *cf,
                                         ngx_http_scrubbe_group_t *group);

/* A limit, written or from a variable; -1 if it is no such number. */
int64_t ngx_http_scrubbe_parse_limit(ngx_str_t text);

/*
 * The same for a cost or a charge. A number that is larger than any limit
 * counts as one more than the largest.
 */
int64_t ngx_http_scrubbe_parse_amount(ngx_str_t text);

#endif
