#include "gate/session_cookie.h"
#include "gate/caller.h"
#include "gate/cors.h"
#include "gate/headers.h"

#include "text/join.h"
#include "text/pairs.h"

/* How many cookies of one name are verified. */
#define CANDIDATES_MAX 4

/* So that the identity headers fit into the same list. */
#define SPARE_HEADERS 8


static bool
is_session_cookie(const scrubbe_pair_t *cookie, const void *names)
{
    return scrubbe_text_has_word(*(const ngx_str_t *) names, cookie->name);
}


static bool
holds_session_cookie(const ngx_table_elt_t *header, const void *names)
{
    ngx_str_t rest = header->value;
    scrubbe_pair_t cookie;

    while (ngx_http_scrubbe_header_is(header, "Cookie")
           && scrubbe_next_pair(&rest, ';', &cookie))
    {
        if (is_session_cookie(&cookie, names)) {
            return true;
        }
    }

    return false;
}


/* nginx's variables go on reading this header, which has left the list. */
static bool
keep_in_state(ngx_http_request_t *r, ngx_table_elt_t *header,
              const ngx_str_t *names)
{
    ngx_http_scrubbe_state_t *state = ngx_http_scrubbe_state(r);
    ngx_str_t sent = header->value, rest = sent;
    u_char *masked = ngx_pnalloc(r->pool, sent.len + 1);
    scrubbe_pair_t cookie;

    if (state == NULL || masked == NULL) {
        return false;
    }

    *ngx_cpymem(masked, sent.data, sent.len) = '\0';
    header->value.data = masked;

    while (scrubbe_next_pair(&rest, ';', &cookie)) {
        ngx_http_scrubbe_sent_cookie_t *kept;
        ngx_str_t secret;

        if (!is_session_cookie(&cookie, names) || cookie.value.len == 0) {
            continue;
        }

        kept = ngx_palloc(r->pool, sizeof(*kept));
        if (kept == NULL) {
            return false;
        }

        *kept = (ngx_http_scrubbe_sent_cookie_t){ .name = cookie.name,
                                                  .value = cookie.value,
                                                  .earlier = state->cookies };
        state->cookies = kept;

        secret = scrubbe_cookie_secret(cookie.value);
        ngx_memset(masked + (secret.data - sent.data), 'x', secret.len);
    }

    return true;
}


static bool
pass_other_cookies(ngx_http_request_t *r, const ngx_table_elt_t *header,
                   const ngx_str_t *names)
{
    u_char *buffer = ngx_pnalloc(r->pool, header->value.len + 1);
    ngx_table_elt_t *passed;
    ngx_str_t others;

    if (buffer == NULL) {
        return false;
    }

    others = scrubbe_text_trim(scrubbe_pairs_without(
        header->value, ';', is_session_cookie, names, buffer));

    if (others.len == 0) {
        return true;
    }

    passed = ngx_list_push(&r->headers_in.headers);
    if (passed == NULL) {
        return false;
    }

    others.data[others.len] = '\0';
    *passed = (ngx_table_elt_t){ .hash = header->hash,
                                 .key = header->key,
                                 .value = others,
                                 .lowcase_key = header->lowcase_key };

    return true;
}


bool
ngx_http_scrubbe_take_cookies(ngx_http_request_t *r, ngx_str_t names)
{
    ngx_list_part_t sent = r->headers_in.headers.part;
    ngx_http_scrubbe_headers_t headers = { &sent, 0 };
    bool has_new_list = false;
    ngx_table_elt_t *header;

    while ((header = ngx_http_scrubbe_next_header(&headers)) != NULL) {
        if (!holds_session_cookie(header, &names)) {
            continue;
        }

        if ((!has_new_list
             && !ngx_http_scrubbe_drop_request_headers(r, holds_session_cookie,
                                                       &names, SPARE_HEADERS))
            || !pass_other_cookies(r, header, &names)
            || !keep_in_state(r, header, &names))
        {
            return false;
        }

        has_new_list = true;
    }

    return true;
}


bool
ngx_http_scrubbe_is_secure(const ngx_http_request_t *r,
                           const ngx_http_scrubbe_session_conf_t *conf)
{
    return conf->secure || ngx_http_scrubbe_uses_tls(r);
}


/* Browsers let only HTTPS pages set the secure name, so no other will do. */
static ngx_str_t
cookie_name(const ngx_http_request_t *r,
            const ngx_http_scrubbe_session_conf_t *conf)
{
    return ngx_http_scrubbe_is_secure(r, conf) ? conf->secure_cookie
                                               : conf->cookie;
}


static bool
verify_cookie(const ngx_http_scrubbe_check_t *check,
              ngx_http_scrubbe_sent_cookie_t *cookie)
{
    if (cookie->caller == NULL) {
        cookie->caller = ngx_http_scrubbe_remember_caller(
            check->state,
            ngx_http_scrubbe_session_caller(check->request, cookie->value));
    }

    return cookie->caller != NULL;
}


/*
 * A browser may hold several of one name, as after a change of "domain=". It
 * sends those for a longer path first and the newest last, so the last is best.
 */
bool
ngx_http_scrubbe_cookie_caller(const ngx_http_scrubbe_check_t *check,
                               ngx_http_scrubbe_caller_t **caller)
{
    ngx_http_request_t *r = check->request;
    ngx_str_t name = cookie_name(r, check->conf->session);
    ngx_uint_t tries = CANDIDATES_MAX;

    *caller = NULL;

    for (ngx_http_scrubbe_sent_cookie_t *cookie = check->state->cookies;
         cookie != NULL && tries > 0; cookie = cookie->earlier)
    {
        if (!scrubbe_text_equal(cookie->name, name)) {
            continue;
        }

        if (!verify_cookie(check, cookie)) {
            return false;
        }

        *caller = cookie->caller;
        tries =
            cookie->caller->outcome == SCRUBBE_TOKEN_INVALID ? tries - 1 : 0;
    }

    if (*caller == NULL || (*caller)->outcome == SCRUBBE_TOKEN_INVALID
        || (*caller)->outcome == SCRUBBE_TOKEN_TOO_OLD
        || !ngx_http_scrubbe_is_cross_site(r))
    {
        return true;
    }

    *caller = ngx_http_scrubbe_new_caller(r, NGX_HTTP_SCRUBBE_BY_COOKIE,
                                          SCRUBBE_CROSS_SITE);

    return *caller != NULL;
}


/* It picks the same cookie as ngx_http_scrubbe_cookie_caller(). */
bool
ngx_http_scrubbe_has_signed_cookie(const ngx_http_scrubbe_check_t *check)
{
    ngx_http_request_t *r = check->request;
    ngx_str_t name = cookie_name(r, check->conf->session);
    ngx_uint_t tries = CANDIDATES_MAX;

    for (const ngx_http_scrubbe_sent_cookie_t *cookie = check->state->cookies;
         cookie != NULL && tries > 0; cookie = cookie->earlier)
    {
        scrubbe_token_verdict_t verdict;

        if (!scrubbe_text_equal(cookie->name, name)) {
            continue;
        }

        verdict = scrubbe_cookie_peek(check->state->conf->cookie_signer,
                                      cookie->value, ngx_time());

        if (verdict == SCRUBBE_TOKEN_VALID || verdict == SCRUBBE_TOKEN_EXPIRED)
        {
            return verdict == SCRUBBE_TOKEN_VALID
                   && !ngx_http_scrubbe_is_cross_site(r);
        }

        tries--;
    }

    return false;
}


static bool
send_cookie(ngx_http_request_t *r, ngx_str_t value, time_t lifetime)
{
    const ngx_http_scrubbe_session_conf_t *conf =
        ngx_http_scrubbe_loc_conf(r)->session;
    u_char digits[NGX_INT64_LEN];
    const ngx_str_t parts[] = {
        cookie_name(r, conf),
        ngx_string("="),
        value,
        ngx_string("; Max-Age="),
        scrubbe_text(digits, scrubbe_write_number(digits, lifetime) - digits),
        scrubbe_text_of(conf->domain.len > 0 ? "; Domain=" : ""),
        conf->domain,
        ngx_string("; Path=/; HttpOnly; SameSite=Lax"),
        scrubbe_text_of(ngx_http_scrubbe_is_secure(r, conf) ? "; Secure" : ""),
    };
    ngx_str_t header;

    return scrubbe_join(r->pool, parts, scrubbe_array_size(parts), "", &header)
           && ngx_http_scrubbe_add_header(r, "Set-Cookie", header);
}


bool
ngx_http_scrubbe_set_cookie(ngx_http_request_t *r,
                            const scrubbe_session_t *session)
{
    const ngx_http_scrubbe_main_conf_t *conf = ngx_http_scrubbe_main_conf(r);
    time_t expires =
        ngx_min(session->issued + conf->lifetimes.refresh, session->ends);
    u_char buffer[SCRUBBE_COOKIE_MAX];
    ngx_str_t value = scrubbe_cookie_sign(conf->cookie_signer, &session->ref,
                                          expires, buffer);

    return value.len > 0 && send_cookie(r, value, expires - session->issued);
}


bool
ngx_http_scrubbe_clear_cookie(ngx_http_request_t *r)
{
    return send_cookie(r, scrubbe_literal(""), 0);
}
