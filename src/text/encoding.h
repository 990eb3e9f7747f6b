/* What a file's first bytes say about it, and reading UTF-16. */

#ifndef SCRUBBE_ENCODING_H
#define SCRUBBE_ENCODING_H

#include "text/text.h"

/* The most UTF-8 that this many bytes of UTF-16 can give. */
#define scrubbe_utf8_room(bytes) ((bytes) / 2 * 3 + 8)

typedef struct {
    bool big_endian;
    bool has_byte; /* the first of a unit whose second is yet to come */
    u_char byte;
    uint32_t high_surrogate;
} scrubbe_utf16_t;

/* Such as "compressed with gzip"; NULL unless it is a known binary form. */
const char *scrubbe_binary_form(ngx_str_t start);

/* The same for text that has turned out not to be JSON. */
const char *scrubbe_text_form(ngx_str_t start);

/* For a file whose start scrubbe_text_is_utf16() has recognised. */
scrubbe_utf16_t scrubbe_utf16_begin(ngx_str_t start);

/*
 * Writes the file's next bytes as UTF-8, and returns that. Half a surrogate
 * pair becomes a byte that is not UTF-8, so that it is not overlooked.
 */
ngx_str_t scrubbe_utf16_decode(scrubbe_utf16_t *state, ngx_str_t bytes,
                               u_char *out);

#endif
