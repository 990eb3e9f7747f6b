#include "auth/ids.h"

#include "auth/digest.h"

#include <openssl/err.h>
#include <openssl/rand.h>

#define BASE 62

/* A handle is two 64-bit words of a digest, each cut to eight digits. */
#define WORD_LEN 8

static const char digits[] =
    "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";


static void
put_word(const u_char *bytes, u_char *out)
{
    uint64_t word = 0;

    for (size_t i = 0; i < WORD_LEN; i++) {
        word = word << 8 | bytes[i];
    }

    for (size_t i = 0; i < WORD_LEN; i++) {
        out[i] = digits[word % BASE];
        word /= BASE;
    }
}


bool
scrubbe_handle_of(ngx_str_t text, scrubbe_handle_t *handle)
{
    scrubbe_digest_t digest;

    if (!scrubbe_digest_of(text, &digest)) {
        return false;
    }

    for (size_t i = 0; i < SCRUBBE_HANDLE_LEN; i += WORD_LEN) {
        put_word(digest.bytes + i, handle->text + i);
    }

    return true;
}


bool
scrubbe_random_bytes(u_char *out, size_t len)
{
    if (RAND_bytes(out, (int) len) != 1) {
        ERR_clear_error();
        return false;
    }

    return true;
}


bool
scrubbe_random_id(u_char *out, size_t len)
{
    size_t filled = 0;

    while (filled < len) {
        if (!scrubbe_random_bytes(out + filled, len - filled)) {
            return false;
        }

        /* Drawing again for 62 and 63 keeps all digits equally likely. */
        for (size_t i = filled; i < len; i++) {
            u_char value = out[i] & 0x3f;

            if (value < BASE) {
                out[filled++] = digits[value];
            }
        }
    }

    return true;
}


bool
scrubbe_random_uuid(u_char out[SCRUBBE_UUID_LEN])
{
    static const char form[] = "xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx";
    static const char hex[] = "0123456789abcdef";

    if (!scrubbe_random_bytes(out, SCRUBBE_UUID_LEN)) {
        return false;
    }

    for (size_t i = 0; i < SCRUBBE_UUID_LEN; i++) {
        out[i] = form[i] == 'x'   ? hex[out[i] & 0xf]
                 : form[i] == 'y' ? hex[0x8 | (out[i] & 0x3)]
                                  : form[i];
    }

    return true;
}


bool
scrubbe_secret_equal(ngx_str_t a, ngx_str_t b)
{
    scrubbe_digest_t of_a, of_b;

    /* Digests are of one length, so unequal lengths are no shortcut. */
    return scrubbe_digest_of(a, &of_a) && scrubbe_digest_of(b, &of_b)
           && CRYPTO_memcmp(&of_a, &of_b, sizeof(of_a)) == 0;
}
