/*
 * The value of a browser's session cookie:
 *
 *     user's handle (16), session id (16), expiry in seconds, ".", signature
 *
 * It is no JWT, so nothing that takes tokens takes it, and its length does not
 * grow with the user's roles. Only the signature is secret.
 */

#ifndef SCRUBBE_SESSION_COOKIE_H
#define SCRUBBE_SESSION_COOKIE_H

#include "auth/token.h"
#include "auth/token_cache.h"

#define SCRUBBE_COOKIE_MAX 96

/* Not for use from threads. */
typedef struct {
    scrubbe_keyring_t *keyring;
    scrubbe_token_cache_t verified; /* in the current minute */
} scrubbe_cookie_signer_t;

typedef struct {
    scrubbe_session_ref_t session;
    time_t expires;
    bool first_in_minute; /* that this signer has verified it */
} scrubbe_cookie_t;

/* Returns what it has written to out; empty on failure. */
ngx_str_t scrubbe_cookie_sign(const scrubbe_cookie_signer_t *signer,
                              const scrubbe_session_ref_t *session,
                              time_t expires, u_char out[SCRUBBE_COOKIE_MAX]);

/* What cookie then holds is true only of a valid one. */
scrubbe_token_verdict_t scrubbe_cookie_verify(scrubbe_cookie_signer_t *signer,
                                              ngx_str_t value, time_t now,
                                              scrubbe_cookie_t *cookie);

/* The same verdict, without using up first_in_minute. */
scrubbe_token_verdict_t
scrubbe_cookie_peek(const scrubbe_cookie_signer_t *signer, ngx_str_t value,
                    time_t now);

/* Points into value; all of it where it has another form. */
ngx_str_t scrubbe_cookie_secret(ngx_str_t value);

#endif
