/* Tokens of any content, for tests and fuzzers. */

#ifndef SCRUBBE_MAKE_TOKEN_H
#define SCRUBBE_MAKE_TOKEN_H

#include "auth/jws.h"
#include "text/base64url.h"

#include <openssl/hmac.h>

#define TEST_SECRET "0123456789abcdef0123456789abcdef"


/* Signs with HS256, whatever the header says. Good until its next use. */
static inline ngx_str_t
make_token(ngx_str_t header, ngx_str_t payload, ngx_str_t secret)
{
    static u_char token[4 * SCRUBBE_TOKEN_MAX];
    u_char mac[EVP_MAX_MD_SIZE];
    unsigned int mac_len = 0;
    size_t len = scrubbe_base64url_encode(header, token).len;

    token[len++] = '.';
    len += scrubbe_base64url_encode(payload, token + len).len;

    HMAC(EVP_sha256(), secret.data, (int) secret.len, token, len, mac,
         &mac_len);

    token[len++] = '.';
    len +=
        scrubbe_base64url_encode(scrubbe_text(mac, mac_len), token + len).len;

    return scrubbe_text(token, len);
}


/* JSON is easier to read in C with ' for ". Returns out. */
static inline ngx_str_t
with_quotes(ngx_str_t text, u_char *out)
{
    for (size_t i = 0; i < text.len; i++) {
        out[i] = text.data[i] == '\'' ? '"' : text.data[i];
    }

    return scrubbe_text(out, text.len);
}

#endif
