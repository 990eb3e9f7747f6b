#include "gate/identity.h"
#include "gate/check.h"
#include "gate/headers.h"

#include "text/scan.h"

#define FIELD(name, header, lower_header)                                      \
    {                                                                          \
        ngx_string("scrubbe_" #name), ngx_string(header),                      \
            ngx_string(lower_header), name                                     \
    }

#define FIELD_COUNT (scrubbe_array_size(ngx_http_scrubbe_identity_fields) - 1)

#define by_key(caller) ((caller)->method == NGX_HTTP_SCRUBBE_BY_KEY)

typedef bool (*unwanted_pt)(const ngx_table_elt_t *header);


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
    return by_key(caller) ? scrubbe_literal("api_key")
                          : scrubbe_literal("bearer");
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


const ngx_http_scrubbe_identity_field_t ngx_http_scrubbe_identity_fields[] = {
    FIELD(user_id, "X-Scrubbe-User-Id", "x-scrubbe-user-id"),
    FIELD(email, "X-Scrubbe-Email", "x-scrubbe-email"),
    FIELD(roles, "X-Scrubbe-Roles", "x-scrubbe-roles"),
    FIELD(scopes, "X-Scrubbe-Scopes", "x-scrubbe-scopes"),
    FIELD(auth_method, "X-Scrubbe-Auth-Method", "x-scrubbe-auth-method"),
    FIELD(key_id, "X-Scrubbe-Key-Id", "x-scrubbe-key-id"),
    FIELD(issuer, "X-Scrubbe-Issuer", "x-scrubbe-issuer"),
    FIELD(key_environment, "", ""),
    { .variable = ngx_null_string },
};


/* CGI and PHP make "_" of other punctuation, so any counts as a hyphen. */
static bool
is_identity_header(const ngx_table_elt_t *header)
{
    const u_char *name = header->key.data;

    return header->key.len >= sizeof("X-Scrubbe-") - 1
           && ngx_tolower(name[0]) == 'x' && !scrubbe_is_alphanumeric(name[1])
           && scrubbe_text_equal_nocase(scrubbe_text(name + 2, 7),
                                        scrubbe_literal("scrubbe"))
           && !scrubbe_is_alphanumeric(name[9]);
}


/* Ours are told by where their names lie, which no client can imitate. */
static bool
is_forged(const ngx_table_elt_t *header)
{
    if (!is_identity_header(header)) {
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


/* A key of another form may be the upstream's own. */
static bool
is_identity_or_key(const ngx_table_elt_t *header)
{
    ngx_str_t value = scrubbe_text_trim(header->value);

    return is_identity_header(header)
           || (ngx_http_scrubbe_header_is(header, "X-API-Key")
               && value.len == SCRUBBE_KEY_LEN
               && scrubbe_text_starts_with(value, scrubbe_literal("sk_")));
}


/*
 * Upstream modules send every header in the list, and nginx points at some of
 * them, so none can be hidden or moved. The request gets a new list instead,
 * with room for more.
 */
static bool
drop_headers(ngx_http_request_t *r, unwanted_pt unwanted, ngx_uint_t room)
{
    ngx_list_t *list = &r->headers_in.headers;
    ngx_list_part_t first = list->part;
    ngx_http_scrubbe_headers_t headers = { &first, 0 };
    const ngx_table_elt_t *header;
    ngx_table_elt_t *kept;

    for (const ngx_list_part_t *part = &first; part; part = part->next) {
        room += part->nelts;
    }

    kept = ngx_palloc(r->pool, room * sizeof(*kept));
    if (kept == NULL) {
        return false;
    }

    *list = (ngx_list_t){ .last = &list->part,
                          .part.elts = kept,
                          .size = sizeof(*kept),
                          .nalloc = room,
                          .pool = r->pool };

    while ((header = ngx_http_scrubbe_next_header(&headers)) != NULL) {
        if (!unwanted(header)) {
            kept[list->part.nelts++] = *header;
        }
    }

    return true;
}


bool
ngx_http_scrubbe_remove_forged_headers(ngx_http_request_t *r)
{
    ngx_http_scrubbe_headers_t headers =
        ngx_http_scrubbe_headers(&r->headers_in.headers);
    const ngx_table_elt_t *header;

    while ((header = ngx_http_scrubbe_next_header(&headers)) != NULL) {
        if (is_forged(header)) {
            ngx_log_debug0(NGX_LOG_DEBUG_HTTP, r->connection->log, 0,
                           "scrubbe drops the client's X-Scrubbe-* headers");
            return drop_headers(r, is_forged, 0);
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
           || (drop_headers(r, is_identity_header, FIELD_COUNT)
               && add_identity_headers(r, own));
}


bool
ngx_http_scrubbe_set_identity_headers(ngx_http_request_t *r,
                                      ngx_http_scrubbe_state_t *state)
{
    const ngx_http_scrubbe_caller_t *caller = state->caller;
    ngx_uint_t confirmations = caller != NULL ? caller->confirmations : 0;

    /* A second check may have found other roles, or the caller gone. */
    if (caller != state->in_headers
        || confirmations != state->confirmations_in_headers)
    {
        /* nginx makes no list for a request whose first line it refuses. */
        bool list_will_do = state->in_headers == NULL
                            && state->api_key.count == 0
                            && r->main->headers_in.headers.last != NULL;

        if (state->headers_with_key.nelts == 0 && state->api_key.count > 0) {
            state->headers_with_key = r->main->headers_in.headers.part;
        }

        if (!(list_will_do
              || drop_headers(r->main, is_identity_or_key, FIELD_COUNT))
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
