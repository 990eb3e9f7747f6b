#include "api/keys.h"
#include "api/audit.h"
#include "api/key_list.h"
#include "api/records.h"

#include "gate/verdict.h"

#define GRACE_SECONDS_MAX ((int64_t) 30 * 24 * 60 * 60)

#define owner_of(call) (&(call)->check->caller->session.user)


/* Another user's key is as unknown as one that never was. */
static bool
select_key(ngx_http_scrubbe_call_t *call, const scrubbe_handle_t *owner,
           ngx_str_t id)
{
    if (scrubbe_key_id_parse(id, &call->key.id)
        && ngx_memcmp(&call->key.id.owner, owner, sizeof(*owner)) == 0)
    {
        return true;
    }

    ngx_http_scrubbe_fail(call, SCRUBBE_NO_SUCH_KEY);

    return false;
}


static bool
select_own_key(ngx_http_scrubbe_call_t *call)
{
    call->store->session = &call->check->caller->session;

    return select_key(call, owner_of(call), call->match.params[0]);
}


static void
answer_with_secret(ngx_http_scrubbe_call_t *call, ngx_uint_t status,
                   const char *message)
{
    json_t *secret = json_pack(
        "{so}", "key",
        scrubbe_json_text(scrubbe_text(call->raw_key, SCRUBBE_KEY_LEN)));

    ngx_http_scrubbe_succeed(
        call, status, message,
        scrubbe_json_with(ngx_http_scrubbe_key_json(&call->key), secret));
}


static void
answer_created(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_audit_key(call, "key.created");
    answer_with_secret(call, NGX_HTTP_CREATED, "API key created");
}


static void
read_new_key(ngx_http_scrubbe_fields_t *body, scrubbe_key_t *key)
{
    ngx_str_t environment;

    key->created = scrubbe_store_now();
    key->environment = SCRUBBE_DEVELOPMENT;

    (void) ngx_http_scrubbe_read_name(body, "name", SCRUBBE_REQUIRED,
                                      &key->name);

    if (ngx_http_scrubbe_read_scopes(body, "scopes", SCRUBBE_REQUIRED,
                                     &key->scopes)
        && key->scopes.len == 0)
    {
        ngx_http_scrubbe_add_problem(body, "scopes",
                                     "must name at least one scope");
    }

    if (ngx_http_scrubbe_read_string(body, "environment", SCRUBBE_OPTIONAL,
                                     &environment)
        && !scrubbe_environment_parse(environment, &key->environment))
    {
        ngx_http_scrubbe_add_problem(
            body, "environment", "must be PRODUCTION, STAGING or DEVELOPMENT");
    }

    if (ngx_http_scrubbe_read_time(body, "expiresAt", &key->expires)
        && key->expires <= key->created)
    {
        ngx_http_scrubbe_add_problem(body, "expiresAt",
                                     "must be in the future");
    }
}


static void
create_key(ngx_http_scrubbe_call_t *call)
{
    scrubbe_key_t *key = &call->key;

    read_new_key(&call->body, key);

    if (ngx_http_scrubbe_reject_body(call)) {
        return;
    }

    if (!ngx_http_scrubbe_has_scopes(call->check->caller, key->scopes,
                                     &call->check->needed))
    {
        ngx_http_scrubbe_fail(call, SCRUBBE_SCOPE_MISSING);
        return;
    }

    call->store->session = &call->check->caller->session;
    key->id.owner = *owner_of(call);
    key->hash = scrubbe_text(call->key_hash.text, SCRUBBE_KEY_HASH_LEN);

    if (!scrubbe_random_id(key->id.serial, SCRUBBE_KEY_SERIAL_LEN)
        || !scrubbe_key_generate(&key->id, key->environment, call->raw_key,
                                 &call->key_hash))
    {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
        return;
    }

    scrubbe_store_create_key(ngx_http_scrubbe_then(call, answer_created), key,
                             call->conf->max_keys);
}


static void
list_own_keys(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_list_keys(call, owner_of(call));
}


static void
answer_rotated(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_audit_key(call, "key.rotated");
    answer_with_secret(call, NGX_HTTP_OK, "API key rotated");
}


/* The record is read first, since its environment is part of the raw key. */
static void
replace_secret(ngx_http_scrubbe_call_t *call)
{
    scrubbe_key_t *key = &call->key;
    int64_t grace = 0;

    (void) ngx_http_scrubbe_read_number(&call->body, "graceSeconds",
                                        GRACE_SECONDS_MAX, &grace);

    if (ngx_http_scrubbe_reject_body(call)) {
        return;
    }

    if (!scrubbe_key_generate(&key->id, key->environment, call->raw_key,
                              &call->key_hash))
    {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
        return;
    }

    scrubbe_store_rotate_key(ngx_http_scrubbe_then(call, answer_rotated), key,
                             &call->key_hash, grace * 1000);
}


static void
rotate_key(ngx_http_scrubbe_call_t *call)
{
    if (select_own_key(call)) {
        scrubbe_store_get_key(ngx_http_scrubbe_then(call, replace_secret),
                              &call->key);
    }
}


static void
answer_revoked(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_audit_key(call, "key.revoked");
    ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, "API key revoked",
                             ngx_http_scrubbe_key_json(&call->key));
}


void
ngx_http_scrubbe_revoke_key(ngx_http_scrubbe_call_t *call,
                            const scrubbe_handle_t *owner, ngx_str_t id)
{
    if (select_key(call, owner, id)) {
        scrubbe_store_update_key(ngx_http_scrubbe_then(call, answer_revoked),
                                 &call->key, scrubbe_literal(""),
                                 SCRUBBE_KEY_REVOKED);
    }
}


static void
revoke_own_key(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_revoke_key(call, owner_of(call), call->match.params[0]);
}


static void
answer_updated(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_audit_key(call, "key.updated");
    ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, "API key updated",
                             ngx_http_scrubbe_key_json(&call->key));
}


static void
update_key(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_fields_t *body = &call->body;
    scrubbe_key_state_t state = SCRUBBE_KEY_UNCHANGED;
    ngx_str_t name = ngx_null_string;
    bool active;

    if (ngx_http_scrubbe_field(body, "name", SCRUBBE_OPTIONAL) != NULL) {
        (void) ngx_http_scrubbe_read_name(body, "name", SCRUBBE_REQUIRED,
                                          &name);
    }

    if (ngx_http_scrubbe_read_flag(body, "isActive", &active)) {
        state = active ? SCRUBBE_KEY_ACTIVE : SCRUBBE_KEY_SUSPENDED;
    }

    if (!ngx_http_scrubbe_reject_body(call) && select_own_key(call)) {
        scrubbe_store_update_key(ngx_http_scrubbe_then(call, answer_updated),
                                 &call->key, name, state);
    }
}


static void
answer_deleted(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_audit_key(call, "key.deleted");
    ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, "API key deleted", json_null());
}


static void
delete_key(ngx_http_scrubbe_call_t *call)
{
    if (select_own_key(call)) {
        scrubbe_store_delete_key(ngx_http_scrubbe_then(call, answer_deleted),
                                 &call->key);
    }
}


#define ROUTE(method_set, pattern, step)                                       \
    {                                                                          \
        .methods = (method_set), .path = (pattern),                            \
        .audience = NGX_HTTP_SCRUBBE_FOR_USERS,                                \
        .overrules = ngx_http_scrubbe_is_only_uncounted, .handler = (step)     \
    }

const ngx_http_scrubbe_route_t ngx_http_scrubbe_key_routes[] = {
    ROUTE(NGX_HTTP_POST, "createapikey", create_key),
    ROUTE(NGX_HTTP_GET, "apikeys", list_own_keys),
    ROUTE(NGX_HTTP_POST, ":id/rotate", rotate_key),
    ROUTE(NGX_HTTP_POST, ":id/revoke", revoke_own_key),
    ROUTE(NGX_HTTP_PUT | NGX_HTTP_PATCH, ":id", update_key),
    ROUTE(NGX_HTTP_DELETE, ":id", delete_key),
    { .path = NULL },
};
