#include "text/base64url.h"

#define NOT_A_DIGIT (-1)

static const char alphabet[] =
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";


ngx_str_t
scrubbe_base64url_encode(ngx_str_t bytes, u_char *out)
{
    const u_char *in = bytes.data;
    u_char *p = out;

    for (size_t left = bytes.len; left > 0; in += 3, left -= 3) {
        uint32_t bits = (uint32_t) in[0] << 16 | (left > 1 ? in[1] << 8 : 0)
                        | (left > 2 ? in[2] : 0);

        *p++ = alphabet[bits >> 18];
        *p++ = alphabet[bits >> 12 & 0x3f];

        if (left == 1) {
            break;
        }

        *p++ = alphabet[bits >> 6 & 0x3f];

        if (left == 2) {
            break;
        }

        *p++ = alphabet[bits & 0x3f];
    }

    return scrubbe_text(out, p - out);
}


static int
url_digit(u_char c)
{
    if (c >= 'A' && c <= 'Z') {
        return c - 'A';
    }

    if (c >= 'a' && c <= 'z') {
        return c - 'a' + 26;
    }

    if (c >= '0' && c <= '9') {
        return c - '0' + 52;
    }

    return c == '-' ? 62 : c == '_' ? 63 : NOT_A_DIGIT;
}


static int
any_digit(u_char c)
{
    return c == '+' ? 62 : c == '/' ? 63 : url_digit(c);
}


static bool
decode(ngx_str_t text, int (*digit_of)(u_char), ngx_str_t *out, size_t room)
{
    uint32_t bits = 0;
    unsigned count = 0;

    if (text.len % 4 == 1 || text.len * 3 / 4 > room) {
        return false;
    }

    out->len = 0;

    for (size_t i = 0; i < text.len; i++) {
        int digit = digit_of(text.data[i]);

        if (digit == NOT_A_DIGIT) {
            return false;
        }

        bits = bits << 6 | (uint32_t) digit;
        count += 6;

        if (count >= 8) {
            count -= 8;
            out->data[out->len++] = (u_char) (bits >> count);
            bits &= (1U << count) - 1;
        }
    }

    return bits == 0;
}


bool
scrubbe_base64url_decode(ngx_str_t text, ngx_str_t *out, size_t room)
{
    return decode(text, url_digit, out, room);
}


bool
scrubbe_base64_decode_any(ngx_str_t text, ngx_str_t *out, size_t room)
{
    while (text.len > 0 && text.data[text.len - 1] == '=') {
        text.len--;
    }

    return decode(text, any_digit, out, room);
}
