/* Reads a request body as people send it. */

#ifndef SCRUBBE_JSON_BODY_H
#define SCRUBBE_JSON_BODY_H

#include "text/text.h"

#include <jansson.h>

#define SCRUBBE_JSON_PROBLEM_MAX 160

/*
 * Returns an object that the caller owns; a blank body gives an empty one.
 * Otherwise returns NULL and writes a sentence that names the cause (UTF-16,
 * a form post, a trailing comma, ...). It never quotes the body, which may
 * hold a password. No string in the object holds a NUL.
 */
json_t *scrubbe_json_body_parse(ngx_str_t body,
                                char problem[SCRUBBE_JSON_PROBLEM_MAX]);

/* Why jansson refused the text, in a few words that do not quote it. */
const char *scrubbe_json_cause(const json_error_t *error, ngx_str_t text);

#endif
