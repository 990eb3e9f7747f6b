#include "gate/identity.h"
#include "gate/check.h"
#include "gate/headers.h"
#include "gate/withheld.h"

#include "text/scan.h"

#define FIELD(name, header, lower_header)                                      \
    {                                                                          \
        ngx_string("scrubbe_" #name), ngx_string(header),                      \
            ngx_string(lower_header), name                                     \
    }

#define FIELD_COUNT (scrubbe_array_size(ngx_http_scrubbe_identity_fields) - 1)

#define by_key(caller) ((caller)->method == NGX_HTTP_SCRUBBE_BY_KEY)


static ngx_str_t
user_id(const ngx_http_scrubbe_caller_t *caller)
{
    return caller->identity.user_id;
}


static ngx_str_t
email(const ngx_http_scrubbe_caller_t *caller)
{
    return caller->identity.email;
}


static ngx_str_t
roles(const ngx_http_scrubbe_caller_t *caller)
{
    return by_key(caller) ? scrubbe_literal("") : caller->identity.roles;
}


static ngx_str_t
scopes(const ngx_http_scrubbe_caller_t *caller)
{
    return caller->scopes;
}


static ngx_str_t
auth_method(const ngx_http_scrubbe_caller_t *caller)
{
    static const ngx_str_t words[] = {
        [NGX_HTTP_SCRUBBE_BY_BEARER] = ngx_string("bearer"),
        [NGX_HTTP_SCRUBBE_BY_KEY] = ngx_string("api_key"),
        [NGX_HTTP_SCRUBBE_BY_COOKIE] = ngx_string("session"),
    };

    return words[caller->method];
}


static ngx_str_t
key_id(const ngx_http_scrubbe_caller_t *caller)
{
    return by_key(caller) ? scrubbe_key_id_text(&caller->key)
                          : scrubbe_literal("");
}


static ngx_str_t
key_environment(const ngx_http_scrubbe_caller_t *caller)
{
    return by_key(caller)
               ? scrubbe_environment_name(caller->identity.key_environment)
               : scrubbe_literal("");
}


static ngx_str_t
issuer(const ngx_http_scrubbe_caller_t *caller)
{
    return caller->issuer;
}


static ngx_str_t
meta(const ngx_http_scrubbe_caller_t *caller)
{
    return caller->identity.meta;
}


const ngx_http_scrubbe_identity_field_t ngx_http_scrubbe_identity_fields[] = {
    FIELD(user_id, "X-Scrubbe-User-Id", "x-scrubbe-user-id"),
    FIELD(email, "X-Scrubbe-Email", "x-scrubbe-email"),
    FIELD(roles, "X-Scrubbe-Roles", "x-scrubbe-roles"),
    FIELD(scopes, "X-Scrubbe-Scopes", "x-scrubbe-scopes"),
    FIELD(auth_method, "X-Scrubbe-Auth-Method", "x-scrubbe-auth-method"),
    FIELD(key_id, "X-Scrubbe-Key-Id", "x-scrubbe-key-id"),
    FIELD(issuer, "X-Scrubbe-Issuer", "x-scrubbe-issuer"),
    FIELD(meta, "X-Scrubbe-Meta", "x-scrubbe-meta"),
    FIELD(key_environment, "", ""),
    { .variable = ngx_null_string },
};


/* CGI and PHP make "_" of other punctuation, so any counts as a hyphen. */
static bool
is_identity_header(const ngx_table_elt_t *header, const void *unused)
{
    const u_char *name = header->key.data;

    (void) unused;

    return header->key.len >= sizeof("X-Scrubbe-") - 1
           && ngx_tolower(name[0]) == 'x' && !scrubbe_is_alphanumeric(name[1])
           && scrubbe_text_equal_nocase(scrubbe_text(name + 2, 7),
                                        scrubbe_literal("scrubbe"))
           && !scrubbe_is_alphanumeric(name[9]);
}


/* Ours are told by where their names lie, which no client can imitate. */
static bool
is_forged(const ngx_table_elt_t *header, const void *unused)
{
    if (!is_identity_header(header, unused)) {
        return false;
    }

    for (size_t i = 0; i < FIELD_COUNT; i++) {
        if (header->key.data == ngx_http_scrubbe_identity_fields[i].header.data)
        {
            return false;
        }
    }

    return true;
}


static bool
is_identity_or_key(const ngx_table_elt_t *header, const void *state)
{
    return is_identity_header(header, NULL)
           || ngx_http_scrubbe_carries_key(header, state);
}


bool
ngx_http_scrubbe_remove_forged_headers(ngx_http_request_t *r)
{
    ngx_http_scrubbe_headers_t headers =
        ngx_http_scrubbe_headers(&r->headers_in.headers);
    const ngx_table_elt_t *header;

    while ((header = ngx_http_scrubbe_next_header(&headers)) != NULL) {
        if (is_forged(header, NULL)) {
            ngx_log_debug0(NGX_LOG_DEBUG_HTTP, r->connection->log, 0,
                           "scrubbe drops the client's X-Scrubbe-* headers");
            return ngx_http_scrubbe_drop_request_headers(r, is_forged, NULL, 0);
        }
    }

    return true;
}


static ngx_uint_t
header_hash(size_t field)
{
    static ngx_uint_t hashes[FIELD_COUNT];
    ngx_str_t name = ngx_http_scrubbe_identity_fields[field].lower_header;

    if (hashes[field] == 0) {
        hashes[field] = ngx_hash_key(name.data, name.len);
    }

    return hashes[field];
}


static bool
add_identity_headers(ngx_http_request_t *r,
                     const ngx_http_scrubbe_caller_t *caller)
{
    for (size_t i = 0; i < FIELD_COUNT; i++) {
        const ngx_http_scrubbe_identity_field_t *field =
            &ngx_http_scrubbe_identity_fields[i];
        ngx_str_t value = field->value(caller);
        ngx_table_elt_t *header;

        if (field->header.len == 0 || value.len == 0) {
            continue;
        }

        header = ngx_list_push(&r->headers_in.headers);
        if (header == NULL) {
            return false;
        }

        *header = (ngx_table_elt_t){ .hash = header_hash(i),
                                     .key = field->header,
                                     .value = value,
                                     .lowcase_key = field->lower_header.data };
    }

    return true;
}


/* It has a copy of the list's head, from when it was made. */
static bool
set_subrequest_headers(ngx_http_request_t *r,
                       const ngx_http_scrubbe_state_t *state)
{
    const ngx_http_scrubbe_caller_t *own = ngx_http_scrubbe_accepted_caller(r);

    r->headers_in.headers = r->main->headers_in.headers;

    return own == state->in_headers
           || (ngx_http_scrubbe_drop_request_headers(r, is_identity_header,
                                                     NULL, FIELD_COUNT)
               && add_identity_headers(r, own));
}


bool
ngx_http_scrubbe_set_identity_headers(ngx_http_request_t *r,
                                      ngx_http_scrubbe_state_t *state)
{
    const ngx_http_scrubbe_caller_t *caller = state->caller;
    ngx_uint_t confirmations = caller != NULL ? caller->confirmations : 0;
    bool key_is_due;

    if (!ngx_http_scrubbe_withhold_keys(r, state, &key_is_due)) {
        return false;
    }

    /* A second check may have found other roles, or the caller gone. */
    if (key_is_due || caller != state->in_headers
        || confirmations != state->confirmations_in_headers)
    {
        /* nginx makes no list for a request whose first line it refuses. */
        bool list_will_do = state->in_headers == NULL && !key_is_due
                            && state->api_key.count == 0
                            && r->main->headers_in.headers.last != NULL;

        if (!(list_will_do
              || ngx_http_scrubbe_drop_request_headers(
                  r->main, is_identity_or_key, state, FIELD_COUNT))
            || (caller != NULL && !add_identity_headers(r->main, caller)))
        {
            return false;
        }

        ngx_log_debug1(NGX_LOG_DEBUG_HTTP, r->connection->log, 0,
                       "scrubbe identity headers %s",
                       caller ? "set" : "removed");

        state->in_headers = caller;
        state->confirmations_in_headers = confirmations;
    }

    return r == r->main || state->caller == NULL
           || set_subrequest_headers(r, state);
}
