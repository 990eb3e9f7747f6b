#include "auth/password_fields.h"

#include "text/base64url.h"
#include "text/scan.h"

#define COST_DIGITS_MAX 18


bool
scrubbe_hash_scan_cost(ngx_str_t *rest, const char *name, int64_t *cost)
{
    ngx_str_t after = *rest;

    if (!scrubbe_scan_literal(&after, name)
        || scrubbe_text_starts_with(after, scrubbe_literal("0"))
        || !scrubbe_scan_number(&after, 1, COST_DIGITS_MAX, cost))
    {
        return false;
    }

    *rest = after;

    return true;
}


bool
scrubbe_hash_is_crypt_text(ngx_str_t text, size_t len)
{
    return text.len == len && scrubbe_text_is_alphanumeric(text, "./");
}


static size_t
room_in(const scrubbe_hash_bytes_t *bytes)
{
    return sizeof(bytes->data) - bytes->len;
}


bool
scrubbe_hash_add_bytes(scrubbe_hash_bytes_t *bytes, ngx_str_t more)
{
    if (more.len == 0 || more.len > room_in(bytes)) {
        return false;
    }

    memcpy(bytes->data + bytes->len, more.data, more.len);
    bytes->len += more.len;

    return true;
}


bool
scrubbe_hash_add_hex(scrubbe_hash_bytes_t *bytes, ngx_str_t text)
{
    if (text.len == 0 || text.len % 2 != 0 || text.len / 2 > room_in(bytes)) {
        return false;
    }

    for (size_t i = 0; i < text.len; i += 2) {
        int high = OPENSSL_hexchar2int(text.data[i]);
        int low = OPENSSL_hexchar2int(text.data[i + 1]);

        if (high < 0 || low < 0) {
            return false;
        }

        bytes->data[bytes->len++] = (u_char) (high << 4 | low);
    }

    return true;
}


bool
scrubbe_hash_add_base64(scrubbe_hash_bytes_t *bytes, ngx_str_t text)
{
    ngx_str_t more = scrubbe_text(bytes->data + bytes->len, 0);

    if (!scrubbe_base64_decode_any(text, &more, room_in(bytes))) {
        return false;
    }

    bytes->len += more.len;

    return more.len > 0;
}


bool
scrubbe_hash_add_text(scrubbe_hash_bytes_t *bytes, ngx_str_t text)
{
    for (size_t i = 0; i < text.len; i++) {
        if (text.data[i] < ' ' || text.data[i] > '~') {
            return false;
        }
    }

    return scrubbe_hash_add_bytes(bytes, text);
}


bool
scrubbe_hash_read_salted_hex(ngx_str_t text, size_t salt_len, size_t digest_len,
                             scrubbe_hash_t *hash)
{
    return text.len == 2 * (salt_len + digest_len)
           && scrubbe_hash_add_hex(&hash->salt,
                                   scrubbe_text(text.data, 2 * salt_len))
           && scrubbe_hash_add_hex(&hash->digest,
                                   scrubbe_text_skip(text, 2 * salt_len));
}
