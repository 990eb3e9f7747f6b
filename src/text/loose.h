/* Names, flags and times as databases and their drivers write them in JSON. */

#ifndef SCRUBBE_LOOSE_H
#define SCRUBBE_LOOSE_H

#include "text/json.h"

#define SCRUBBE_SPELLING_MAX 64

#define scrubbe_is_among(word, list)                                           \
    scrubbe_text_has_word(scrubbe_literal(list), word)

typedef enum {
    SCRUBBE_UNSAID,
    SCRUBBE_YES,
    SCRUBBE_NO
} scrubbe_said_t;

/* A name or a word in lower case, with nothing between its parts. */
ngx_str_t scrubbe_spelling(ngx_str_t name, u_char out[SCRUBBE_SPELLING_MAX]);

/* The flag or time inside an object such as MongoDB's {"$date": ...}. */
const json_t *scrubbe_loose_unwrap(const json_t *value);

/* null, "", "NULL", {} and their like. */
bool scrubbe_loose_is_empty(const json_t *value);

/* true, 1, "t", "yes" and their like. */
scrubbe_said_t scrubbe_loose_flag(const json_t *value);

/* Seconds or milliseconds since 1970, or RFC 3339; with no zone, in UTC. */
bool scrubbe_loose_time(const json_t *value, int64_t *ms);

#endif
