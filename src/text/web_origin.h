/* Browsers' origins, and the patterns of "scrubbe_cors" that match them. */

#ifndef SCRUBBE_WEB_ORIGIN_H
#define SCRUBBE_WEB_ORIGIN_H

#include "text/text.h"

/* "*", or scheme://host[:port], whose host may start with "*." */
bool scrubbe_origin_pattern_valid(ngx_str_t pattern);

/* A wildcard host stands for one label or more. "*" itself matches nothing. */
bool scrubbe_origin_matches(ngx_str_t origin, ngx_str_t pattern);

/* Whether it is the origin of pages that were asked for with this Host. */
bool scrubbe_origin_is_of_host(ngx_str_t origin, ngx_str_t host);

#endif
