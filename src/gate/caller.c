#include "gate/caller.h"
#include "gate/cors.h"
#include "gate/json.h"

#include "auth/scopes.h"
#include "text/join.h"
#include "text/scan.h"


static ngx_http_scrubbe_caller_t *
new_caller(ngx_http_request_t *r, ngx_http_scrubbe_method_t method,
           ngx_http_scrubbe_outcome_t outcome)
{
    ngx_http_scrubbe_caller_t *caller = ngx_pcalloc(r->pool, sizeof(*caller));

    if (caller != NULL) {
        caller->method = method;
        caller->outcome = outcome;
    }

    return caller;
}


ngx_http_scrubbe_caller_t *
ngx_http_scrubbe_token_caller(ngx_http_request_t *r, ngx_str_t token,
                              scrubbe_token_use_t use)
{
    static const ngx_http_scrubbe_outcome_t outcomes[] = {
        [SCRUBBE_TOKEN_VALID] = SCRUBBE_UNDECIDED,
        [SCRUBBE_TOKEN_MALFORMED] = SCRUBBE_TOKEN_INVALID,
        [SCRUBBE_TOKEN_BAD_SIGNATURE] = SCRUBBE_TOKEN_INVALID,
        [SCRUBBE_TOKEN_EXPIRED] = SCRUBBE_TOKEN_TOO_OLD,
        [SCRUBBE_TOKEN_WRONG_USE] = SCRUBBE_TOKEN_WRONG_TYPE,
    };
    ngx_http_scrubbe_caller_t *caller =
        new_caller(r, NGX_HTTP_SCRUBBE_BY_BEARER, SCRUBBE_TOKEN_INVALID);

    if (caller != NULL) {
        caller->token = token;
        caller->outcome = outcomes[scrubbe_token_verify(
            ngx_http_scrubbe_main_conf(r)->keyring, token, use, ngx_time(),
            &caller->session)];
    }

    return caller;
}


static ngx_http_scrubbe_caller_t *
bearer_caller(ngx_http_request_t *r, ngx_http_scrubbe_state_t *state,
              ngx_str_t token)
{
    if (state->bearer.count > 1) {
        return new_caller(r, NGX_HTTP_SCRUBBE_BY_BEARER, SCRUBBE_TOKEN_INVALID);
    }

    if (state->bearer_caller == NULL
        || !scrubbe_text_equal(state->bearer_caller->token, token))
    {
        state->bearer_caller =
            ngx_http_scrubbe_token_caller(r, token, SCRUBBE_ACCESS_TOKEN);
    }

    return state->bearer_caller;
}


static ngx_http_scrubbe_caller_t *
key_caller(ngx_http_request_t *r, ngx_http_scrubbe_state_t *state)
{
    ngx_http_scrubbe_caller_t *caller = state->key_caller;

    if (caller != NULL) {
        return caller;
    }

    caller = new_caller(r, NGX_HTTP_SCRUBBE_BY_KEY, SCRUBBE_KEY_INVALID);

    if (caller != NULL && state->api_key.count == 1
        && scrubbe_key_parse(state->api_key.value, &caller->key,
                             &caller->key_hash))
    {
        caller->outcome = SCRUBBE_UNDECIDED;
    }

    state->key_caller = caller;

    return caller;
}


static bool
cut_around(ngx_str_t *text, ngx_str_t quote)
{
    if (text->len < 2 * quote.len || !scrubbe_text_starts_with(*text, quote)
        || !scrubbe_text_ends_with(*text, quote))
    {
        return false;
    }

    *text = scrubbe_text(text->data + quote.len, text->len - 2 * quote.len);

    return true;
}


/* A cookie may be quoted (RFC 6265), and some frameworks store the scheme. */
static ngx_str_t
bare_token(ngx_str_t value)
{
    ngx_str_t scheme = scrubbe_literal("Bearer"), rest;

    value = scrubbe_text_trim(value);

    if (!cut_around(&value, scrubbe_literal("\""))) {
        (void) cut_around(&value, scrubbe_literal("%22"));
    }

    rest = scrubbe_text_skip(value, scheme.len);

    if (scrubbe_text_starts_with_nocase(value, scheme)
        && (scrubbe_scan_one_of(&rest, " +")
            || scrubbe_scan_literal(&rest, "%20")))
    {
        return rest;
    }

    return value;
}


/* Subrequests and internal redirects lose the client's query string. */
static bool
read_source(ngx_http_request_t *r, ngx_http_scrubbe_state_t *state,
            ngx_http_complex_value_t *source, ngx_str_t *token)
{
    if (state->source != source || state->source_token.len == 0) {
        if (ngx_http_complex_value(r->main, source, &state->source_token)
            != NGX_OK) {
            return false;
        }

        state->source = source;
        state->source_token = bare_token(state->source_token);
    }

    *token = state->source_token;

    return true;
}


bool
ngx_http_scrubbe_find_caller(ngx_http_request_t *r,
                             ngx_http_scrubbe_state_t *state, ngx_uint_t takes,
                             ngx_http_scrubbe_caller_t **caller)
{
    ngx_http_complex_value_t *source =
        ngx_http_scrubbe_loc_conf(r)->token_source;
    ngx_str_t token = ngx_null_string;

    *caller = NULL;

    if ((takes & NGX_HTTP_SCRUBBE_TAKES_BEARER) && state->bearer.count > 0) {
        *caller = bearer_caller(r, state, state->bearer.value);
        return *caller != NULL;
    }

    if ((takes & NGX_HTTP_SCRUBBE_TAKES_KEY) && state->api_key.count > 0) {
        *caller = key_caller(r, state);
        return *caller != NULL;
    }

    if (!(takes & NGX_HTTP_SCRUBBE_TAKES_BEARER) || source == NULL) {
        return true;
    }

    if (!read_source(r, state, source, &token)) {
        return false;
    }

    ngx_log_debug1(NGX_LOG_DEBUG_HTTP, r->connection->log, 0,
                   "scrubbe token source has a value:%d", token.len > 0);

    if (token.len == 0) {
        return true;
    }

    *caller =
        ngx_http_scrubbe_may_be_forged(r, token)
            ? new_caller(r, NGX_HTTP_SCRUBBE_BY_BEARER, SCRUBBE_CROSS_SITE)
            : bearer_caller(r, state, token);

    return *caller != NULL;
}


static bool
scopes_of_roles(ngx_http_request_t *r, ngx_str_t roles, ngx_str_t *scopes)
{
    const ngx_http_scrubbe_main_conf_t *conf = ngx_http_scrubbe_main_conf(r);
    ngx_str_t few[4], name;
    ngx_array_t lists = { few, 0, sizeof(few[0]), scrubbe_array_size(few),
                          r->pool };

    while (scrubbe_text_next_word(&roles, &name)) {
        const ngx_http_scrubbe_role_t *role =
            ngx_http_scrubbe_find_role(conf, name);
        ngx_str_t *list = role != NULL ? ngx_array_push(&lists) : NULL;

        if (list != NULL) {
            *list = role->scopes;

        } else if (role != NULL) {
            return false;
        }
    }

    if (lists.nelts <= 1) {
        *scopes = lists.nelts == 1 ? few[0] : scrubbe_literal("");
        return true;
    }

    return scrubbe_join(r->pool, lists.elts, lists.nelts, " ", scopes)
           && scrubbe_scopes_drop_repeats(scopes);
}


bool
ngx_http_scrubbe_grant_scopes(ngx_http_request_t *r,
                              ngx_http_scrubbe_caller_t *caller)
{
    ngx_str_t own = caller->identity.key_scopes;
    ngx_str_t granted;

    /* A long import or export asks about its caller thousands of times. */
    if (caller->scopes.len > 0
        && scrubbe_text_equal(caller->granting_roles, caller->identity.roles))
    {
        return true;
    }

    caller->granting_roles = caller->identity.roles;

    if (!scopes_of_roles(r, caller->identity.roles, &granted)) {
        return false;
    }

    if (caller->method != NGX_HTTP_SCRUBBE_BY_KEY) {
        caller->scopes = granted;
        return true;
    }

    caller->scopes.data = ngx_pnalloc(r->pool, own.len + granted.len + 1);

    return caller->scopes.data != NULL
           && scrubbe_scopes_intersect(own, granted, &caller->scopes);
}


json_t *
ngx_http_scrubbe_claims(ngx_http_request_t *r,
                        ngx_http_scrubbe_caller_t *caller)
{
    if (caller->claims == NULL && caller->token.len > 0) {
        caller->claims = ngx_http_scrubbe_json_keep(
            r->pool, scrubbe_token_payload(caller->token));
    }

    return caller->claims;
}


bool
ngx_http_scrubbe_identify_by_claims(ngx_http_request_t *r,
                                    ngx_http_scrubbe_caller_t *caller)
{
    const json_t *claims = ngx_http_scrubbe_claims(r, caller);
    scrubbe_identity_t *identity = &caller->identity;

    return ngx_http_scrubbe_json_to_line(
               r->pool, json_object_get(claims, "sub"), &identity->user_id)
           && ngx_http_scrubbe_json_to_line(
               r->pool, json_object_get(claims, "email"), &identity->email)
           && ngx_http_scrubbe_json_to_line(
               r->pool, json_object_get(claims, "roles"), &identity->roles)
           && identity->user_id.len > 0;
}
