#include "mail/secrets.h"

#include "auth/digest.h"
#include "text/base64url.h"
#include "text/join.h"
#include "text/scan.h"

#include <openssl/err.h>
#include <openssl/hmac.h>

#define HASH_LEN scrubbe_base64url_len(SCRUBBE_DIGEST_LEN)


bool
scrubbe_code_create(ngx_pool_t *pool, ngx_str_t *code)
{
    /* So wide that the remainder favours no code measurably. */
    uint64_t number;

    return scrubbe_random_bytes((u_char *) &number, sizeof(number))
           && scrubbe_code_of(pool, number % SCRUBBE_CODE_COUNT, code);
}


bool
scrubbe_code_of(ngx_pool_t *pool, uint32_t number, ngx_str_t *code)
{
    *code = scrubbe_text(ngx_pnalloc(pool, SCRUBBE_CODE_LEN), SCRUBBE_CODE_LEN);

    if (code->data == NULL) {
        return false;
    }

    (void) ngx_snprintf(code->data, code->len, "%06uD", number);

    return true;
}


bool
scrubbe_reset_token_create(ngx_pool_t *pool, const scrubbe_handle_t *user,
                           ngx_str_t *token)
{
    token->len = SCRUBBE_RESET_TOKEN_LEN;
    token->data = ngx_pnalloc(pool, token->len);

    return token->data != NULL
           && scrubbe_random_id(
               ngx_cpymem(token->data, user->text, SCRUBBE_HANDLE_LEN),
               token->len - SCRUBBE_HANDLE_LEN);
}


bool
scrubbe_reset_token_user(ngx_str_t token, scrubbe_handle_t *user)
{
    if (token.len != SCRUBBE_RESET_TOKEN_LEN
        || !scrubbe_text_is_alphanumeric(token, ""))
    {
        return false;
    }

    ngx_memcpy(user->text, token.data, SCRUBBE_HANDLE_LEN);

    return true;
}


bool
scrubbe_secret_hashes(ngx_pool_t *pool, scrubbe_hash_keys_t keys,
                      ngx_str_t revision, ngx_str_t secret, ngx_str_t *hashes)
{
    /* The keys also sign JWTs, none of which has a space. */
    const ngx_str_t parts[] = { ngx_string("mailed secret"), revision, secret };
    u_char *p = ngx_pnalloc(pool, keys.count * (HASH_LEN + 1));
    scrubbe_digest_t mac;
    ngx_str_t text;

    if (p == NULL
        || !scrubbe_join(pool, parts, scrubbe_array_size(parts), " ", &text))
    {
        return false;
    }

    *hashes = scrubbe_text(p, keys.count * (HASH_LEN + 1) - 1);

    for (size_t i = 0; i < keys.count; i++) {
        if (HMAC(EVP_sha256(), keys.list[i].data, (int) keys.list[i].len,
                 text.data, text.len, mac.bytes, NULL)
            == NULL)
        {
            ERR_clear_error();
            return false;
        }

        p += scrubbe_base64url_encode(scrubbe_text(&mac, sizeof(mac)), p).len;
        *p++ = ' ';
    }

    return true;
}
