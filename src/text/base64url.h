/* The URL-safe alphabet of RFC 4648, with no padding. */

#ifndef SCRUBBE_BASE64URL_H
#define SCRUBBE_BASE64URL_H

#include "text/text.h"

#define scrubbe_base64url_len(bytes) ((4 * (bytes) + 2) / 3)

/* Writes scrubbe_base64url_len(bytes.len) characters, and returns them. */
ngx_str_t scrubbe_base64url_encode(ngx_str_t bytes, u_char *out);

/*
 * Decodes into the room bytes at out->data, and sets out->len. Only the one
 * spelling that encoding gives is taken: no padding, no stray final bits.
 */
bool scrubbe_base64url_decode(ngx_str_t text, ngx_str_t *out, size_t room);

/* The same for values that others spell with padding, or with "+" and "/". */
bool scrubbe_base64_decode_any(ngx_str_t text, ngx_str_t *out, size_t room);

#endif
