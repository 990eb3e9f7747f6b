#include "auth/session_cookie.h"

#include "text/base64url.h"
#include "text/scan.h"

/* Nothing else that the signing key signs starts so. */
#define PURPOSE "session cookie "

#define IDS_LEN       (SCRUBBE_HANDLE_LEN + SCRUBBE_SESSION_ID_LEN)
#define EXPIRY_DIGITS 12
#define SIGNATURE_LEN scrubbe_base64url_len(SCRUBBE_DIGEST_LEN)
#define SIGNED_MAX    (sizeof(PURPOSE) + SCRUBBE_COOKIE_MAX)

#define MINUTE 60


static ngx_str_t
signed_text(ngx_str_t claims, u_char out[SIGNED_MAX])
{
    u_char *p = ngx_cpymem(out, PURPOSE, sizeof(PURPOSE) - 1);

    return scrubbe_text(out, ngx_cpymem(p, claims.data, claims.len) - out);
}


ngx_str_t
scrubbe_cookie_sign(const scrubbe_cookie_signer_t *signer,
                    const scrubbe_session_ref_t *session, time_t expires,
                    u_char out[SCRUBBE_COOKIE_MAX])
{
    u_char *p = ngx_cpymem(out, session->user.text, SCRUBBE_HANDLE_LEN);
    u_char buffer[SIGNED_MAX];
    scrubbe_digest_t mac;

    p = ngx_cpymem(p, session->id, SCRUBBE_SESSION_ID_LEN);
    p = scrubbe_write_number(p, expires);

    if (!scrubbe_keyring_sign(signer->keyring,
                              signed_text(scrubbe_text(out, p - out), buffer),
                              &mac))
    {
        return scrubbe_literal("");
    }

    *p++ = '.';
    p += scrubbe_base64url_encode(scrubbe_text(mac.bytes, sizeof(mac)), p).len;

    return scrubbe_text(out, p - out);
}


static bool
parse(ngx_str_t value, scrubbe_cookie_t *cookie)
{
    ngx_str_t rest;
    int64_t expires;

    if (value.len < IDS_LEN) {
        return false;
    }

    rest = scrubbe_text_skip(value, IDS_LEN);

    if (!scrubbe_scan_number(&rest, 1, EXPIRY_DIGITS, &expires)
        || !scrubbe_scan_literal(&rest, ".") || rest.len != SIGNATURE_LEN)
    {
        return false;
    }

    *cookie = (scrubbe_cookie_t){ .expires = expires };
    memcpy(cookie->session.user.text, value.data, SCRUBBE_HANDLE_LEN);
    memcpy(cookie->session.id, value.data + SCRUBBE_HANDLE_LEN,
           SCRUBBE_SESSION_ID_LEN);

    return true;
}


/* Each session's minutes start at another second, which spreads the work. */
static bool
digest_in_minute(ngx_str_t value, const scrubbe_cookie_t *cookie, time_t now,
                 scrubbe_digest_t *digest)
{
    time_t minute = (now + cookie->session.id[0]) / MINUTE;
    u_char buffer[SCRUBBE_COOKIE_MAX + sizeof(minute)];

    memcpy(ngx_cpymem(buffer, value.data, value.len), &minute, sizeof(minute));

    return scrubbe_digest_of(scrubbe_text(buffer, value.len + sizeof(minute)),
                             digest);
}


static bool
is_signed(const scrubbe_cookie_signer_t *signer, ngx_str_t value)
{
    ngx_str_t claims = scrubbe_text(value.data, value.len - SIGNATURE_LEN - 1);
    u_char buffer[SIGNED_MAX];

    return scrubbe_keyring_verifies(signer->keyring,
                                    signed_text(claims, buffer),
                                    scrubbe_text_skip(value, claims.len + 1));
}


scrubbe_token_verdict_t
scrubbe_cookie_verify(scrubbe_cookie_signer_t *signer, ngx_str_t value,
                      time_t now, scrubbe_cookie_t *cookie)
{
    scrubbe_digest_t digest;
    u_char nothing = 0;

    if (!parse(value, cookie) || !digest_in_minute(value, cookie, now, &digest))
    {
        return SCRUBBE_TOKEN_MALFORMED;
    }

    if (!scrubbe_token_cache_find(&signer->verified, &digest, &nothing)) {
        if (!is_signed(signer, value)) {
            return SCRUBBE_TOKEN_BAD_SIGNATURE;
        }

        scrubbe_token_cache_store(&signer->verified, &digest, &nothing);
        cookie->first_in_minute = true;
    }

    return now < cookie->expires ? SCRUBBE_TOKEN_VALID : SCRUBBE_TOKEN_EXPIRED;
}


scrubbe_token_verdict_t
scrubbe_cookie_peek(const scrubbe_cookie_signer_t *signer, ngx_str_t value,
                    time_t now)
{
    scrubbe_cookie_t cookie;

    if (!parse(value, &cookie)) {
        return SCRUBBE_TOKEN_MALFORMED;
    }

    if (!is_signed(signer, value)) {
        return SCRUBBE_TOKEN_BAD_SIGNATURE;
    }

    return now < cookie.expires ? SCRUBBE_TOKEN_VALID : SCRUBBE_TOKEN_EXPIRED;
}


ngx_str_t
scrubbe_cookie_secret(ngx_str_t value)
{
    scrubbe_cookie_t cookie;

    return parse(value, &cookie)
               ? scrubbe_text_skip(value, value.len - SIGNATURE_LEN)
               : value;
}
