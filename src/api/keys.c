/* API keys: a user's own in the keys API, and any user's in the admin API. */

#include "api/keys.h"
#include "api/answer.h"
#include "api/audit.h"
#include "api/key_list.h"
#include "api/records.h"
#include "api/roles.h"
#include "api/steps.h"
#include "api/terms.h"
#include "api/users.h"

#include "auth/scopes.h"

#define GRACE_SECONDS_MAX ((int64_t) 30 * 24 * 60 * 60)

typedef ngx_http_scrubbe_key_flow_t key_flow_t;

#define is_admins(call)                                                        \
    ((call)->match.route->audience == NGX_HTTP_SCRUBBE_FOR_ADMINS)

#define ROUTE(method_set, pattern, who, step)                                  \
    {                                                                          \
        .methods = (method_set), .path = (pattern),                            \
        .audience = NGX_HTTP_SCRUBBE_FOR_##who,                                \
        .overrides_refusal = ngx_http_scrubbe_is_only_uncounted,               \
        .handler = (step), .flow_size = sizeof(key_flow_t)                     \
    }

static void create_key(ngx_http_scrubbe_call_t *call);
static void read_new_key(ngx_http_scrubbe_call_t *call, bool exists);
static void answer_created(ngx_http_scrubbe_call_t *call);
static void list_own_keys(ngx_http_scrubbe_call_t *call);
static void list_users_keys(ngx_http_scrubbe_call_t *call);
static void rotate_key(ngx_http_scrubbe_call_t *call);
static void replace_secret(ngx_http_scrubbe_call_t *call);
static void answer_rotated(ngx_http_scrubbe_call_t *call);
static void revoke_key(ngx_http_scrubbe_call_t *call);
static void answer_revoked(ngx_http_scrubbe_call_t *call);
static void update_key(ngx_http_scrubbe_call_t *call);
static void answer_updated(ngx_http_scrubbe_call_t *call);
static void delete_key(ngx_http_scrubbe_call_t *call);
static void answer_deleted(ngx_http_scrubbe_call_t *call);

const ngx_http_scrubbe_route_t ngx_http_scrubbe_key_routes[] = {
    ROUTE(NGX_HTTP_POST, "createapikey", USERS, create_key),
    ROUTE(NGX_HTTP_GET, "apikeys", USERS, list_own_keys),
    ROUTE(NGX_HTTP_POST, ":id/rotate", USERS, rotate_key),
    ROUTE(NGX_HTTP_POST, ":id/revoke", USERS, revoke_key),
    ROUTE(NGX_HTTP_PUT | NGX_HTTP_PATCH, ":id", USERS, update_key),
    ROUTE(NGX_HTTP_DELETE, ":id", USERS, delete_key),
    { .path = NULL },
};

const ngx_http_scrubbe_route_t ngx_http_scrubbe_admin_key_routes[] = {
    ROUTE(NGX_HTTP_GET, "users/:id/apikeys", ADMINS, list_users_keys),
    ROUTE(NGX_HTTP_POST, "users/:id/apikeys", ADMINS, create_key),
    ROUTE(NGX_HTTP_POST, "users/:id/apikeys/:keyId/rotate", ADMINS, rotate_key),
    ROUTE(NGX_HTTP_POST, "users/:id/apikeys/:keyId/revoke", ADMINS, revoke_key),
    ROUTE(NGX_HTTP_PATCH, "users/:id/apikeys/:keyId", ADMINS, update_key),
    ROUTE(NGX_HTTP_DELETE, "users/:id/apikeys/:keyId", ADMINS, delete_key),
    { .path = NULL },
};


/*
 * A handler starts with this. Where an admin names the owner, it is false at
 * first: the owner is read, and the handler then runs again.
 */
static bool
knows_owner(ngx_http_scrubbe_call_t *call)
{
    key_flow_t *flow = call->flow;
    scrubbe_user_t *owner = &flow->owner;

    if (!is_admins(call)) {
        owner->handle = ngx_http_scrubbe_session_of(call)->user;
        owner->roles = call->check->caller->identity.roles;
        call->store->session = ngx_http_scrubbe_session_of(call);
        return true;
    }

    if (call->changed_user != NULL) {
        return true;
    }

    if (ngx_http_scrubbe_named_user(call, &owner->handle)) {
        call->changed_user = owner;
        scrubbe_store_get_user(
            ngx_http_scrubbe_on_success(call, call->match.route->handler),
            &owner->handle, owner);
    }

    return false;
}


/* Another user's key is as unknown as one that never was. */
static bool
select_key(ngx_http_scrubbe_call_t *call)
{
    key_flow_t *flow = call->flow;
    const scrubbe_handle_t *owner = &flow->owner.handle;
    ngx_str_t id = call->match.params[is_admins(call) ? 1 : 0];

    if (scrubbe_key_id_parse_of(owner, id, &flow->key.id)) {
        call->changed_key = &flow->key.id;
        return true;
    }

    ngx_http_scrubbe_fail(call, SCRUBBE_NO_SUCH_KEY);

    return false;
}


/* Reads into the flow's key, and returns the fields that were given. */
static scrubbe_field_set_t
read_key_fields(ngx_http_scrubbe_call_t *call, scrubbe_field_use_t use,
                scrubbe_field_set_t among)
{
    scrubbe_key_t *key = &((key_flow_t *) call->flow)->key;
    scrubbe_field_set_t given;

    if (!is_admins(call)) {
        among &=
            ~scrubbe_fields_for(&scrubbe_key_table, SCRUBBE_USE_ADMIN_SETS);
    }

    given = ngx_http_scrubbe_read_record(&call->body, &scrubbe_key_table, use,
                                         among, key);

    if (given & SCRUBBE_KEY_FIELD(limits)) {
        ngx_http_scrubbe_refuse_unknown_groups(&call->body, &call->conf->groups,
                                               key->limits);
    }

    if (given & SCRUBBE_KEY_FIELD(allowed_ips)) {
        key->ips_by_admin = is_admins(call) && key->allowed_ips.len > 0;
        given |= SCRUBBE_KEY_FIELD(ips_by_admin);
    }

    return given;
}


static void
answer_key(ngx_http_scrubbe_call_t *call, const char *event,
           const char *message)
{
    const key_flow_t *flow = call->flow;

    ngx_http_scrubbe_audit_key(call, event, &flow->key);
    ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, message,
                             ngx_http_scrubbe_key_json(&flow->key));
}


static void
answer_with_secret(ngx_http_scrubbe_call_t *call, const char *event,
                   ngx_uint_t status, const char *message)
{
    const key_flow_t *flow = call->flow;
    json_t *secret =
        json_pack("{so}", "key",
                  scrubbe_json_text(scrubbe_text(flow->raw, SCRUBBE_KEY_LEN)));

    ngx_http_scrubbe_audit_key(call, event, &flow->key);
    ngx_http_scrubbe_succeed(
        call, status, message,
        scrubbe_json_with(ngx_http_scrubbe_key_json(&flow->key), secret));
}


static void
create_key(ngx_http_scrubbe_call_t *call)
{
    key_flow_t *flow = call->flow;
    scrubbe_key_t *key = &flow->key;
    bool exists;

    if (!knows_owner(call)) {
        return;
    }

    /* A user could otherwise choose a weak key, or probe for others' keys. */
    exists = is_admins(call)
             && ngx_http_scrubbe_read_existing_key(&call->body, &flow->hash,
                                                   &flow->known.id);
    read_new_key(call, exists);

    if (ngx_http_scrubbe_reject_body(call)) {
        return;
    }

    /* Whoever registered that email may not be its owner. */
    if (is_admins(call) && scrubbe_user_awaits_code(&flow->owner)) {
        ngx_http_scrubbe_fail(call, SCRUBBE_OWNER_UNVERIFIED);
        return;
    }

    /* An admin's own scopes are no limit: they can give anyone any role. */
    if (!ngx_http_scrubbe_roles_grant(call->conf, flow->owner.roles,
                                      key->scopes, &call->check->needed))
    {
        ngx_http_scrubbe_fail(call, is_admins(call) ? SCRUBBE_OWNER_LACKS_SCOPE
                                                    : SCRUBBE_SCOPE_MISSING);
        return;
    }

    if (key->scopes.len == 0) {
        key->scopes = scrubbe_literal(SCRUBBE_OWNERS_SCOPES);
    }

    call->changed_key = &key->id;
    key->id.owner = flow->owner.handle;
    key->hash = scrubbe_key_hash_text(&flow->hash);

    if (!scrubbe_random_id(key->id.serial, SCRUBBE_KEY_SERIAL_LEN)
        || (!exists
            && !scrubbe_key_generate(&key->id, key->environment, flow->raw,
                                     &flow->hash)))
    {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);

    } else if (exists) {
        ngx_http_scrubbe_import_key(call);

    } else {
        scrubbe_store_create_key(
            ngx_http_scrubbe_on_success(call, answer_created), key,
            call->conf->max_keys);
    }
}


static void
read_new_key(ngx_http_scrubbe_call_t *call, bool exists)
{
    ngx_http_scrubbe_fields_t *body = &call->body;
    scrubbe_key_t *key = &((key_flow_t *) call->flow)->key;
    scrubbe_field_set_t first =
        SCRUBBE_KEY_FIELD(name) | SCRUBBE_KEY_FIELD(scopes);
    scrubbe_field_set_t given;

    key->created = scrubbe_store_now();
    key->environment = SCRUBBE_DEVELOPMENT;

    (void) read_key_fields(call, SCRUBBE_USE_CREATE, SCRUBBE_KEY_FIELD(name));

    /* A key that exists may have had no scopes. */
    if (ngx_http_scrubbe_read_scopes(
            body, "scopes", exists ? SCRUBBE_OPTIONAL : SCRUBBE_REQUIRED,
            &key->scopes)
        && key->scopes.len == 0 && !exists)
    {
        ngx_http_scrubbe_add_problem(body, "scopes",
                                     "must name at least one scope");
    }

    given = read_key_fields(call, SCRUBBE_USE_CREATE, ~first);

    if (!(given & SCRUBBE_KEY_FIELD(expires))) {
        ngx_http_scrubbe_read_lifetime(body, key);

    } else if (key->expires <= key->created) {
        ngx_http_scrubbe_add_problem(body, "expiresAt",
                                     "must be in the future");
    }
}


static void
answer_created(ngx_http_scrubbe_call_t *call)
{
    answer_with_secret(call, "key.created", NGX_HTTP_CREATED,
                       "API key created");
}


static void
list_own_keys(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_list_keys(call, &ngx_http_scrubbe_session_of(call)->user);
}


static void
list_users_keys(ngx_http_scrubbe_call_t *call)
{
    scrubbe_handle_t owner;

    if (ngx_http_scrubbe_named_user(call, &owner)) {
        ngx_http_scrubbe_list_keys(call, &owner);
    }
}


/* The record is read first, since its environment is part of the raw key. */
static void
rotate_key(ngx_http_scrubbe_call_t *call)
{
    key_flow_t *flow = call->flow;

    if (knows_owner(call) && select_key(call)) {
        scrubbe_store_get_key(ngx_http_scrubbe_on_success(call, replace_secret),
                              &flow->key);
    }
}


static void
replace_secret(ngx_http_scrubbe_call_t *call)
{
    key_flow_t *flow = call->flow;
    int64_t grace = 0;

    (void) ngx_http_scrubbe_read_number(&call->body, "graceSeconds",
                                        GRACE_SECONDS_MAX, &grace);

    if (ngx_http_scrubbe_reject_body(call)) {
        return;
    }

    if (!scrubbe_key_generate(&flow->key.id, flow->key.environment, flow->raw,
                              &flow->hash))
    {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
        return;
    }

    scrubbe_store_rotate_key(ngx_http_scrubbe_on_success(call, answer_rotated),
                             &flow->key, &flow->hash, grace * 1000);
}


static void
answer_rotated(ngx_http_scrubbe_call_t *call)
{
    answer_with_secret(call, "key.rotated", NGX_HTTP_OK, "API key rotated");
}


static void
revoke_key(ngx_http_scrubbe_call_t *call)
{
    key_flow_t *flow = call->flow;

    if (knows_owner(call) && select_key(call)) {
        /* It holds even if the session that asks has just ended. */
        call->store->session = NULL;
        flow->key.state = SCRUBBE_KEY_REVOKED;
        scrubbe_store_update_key(
            ngx_http_scrubbe_on_success(call, answer_revoked), &flow->key,
            SCRUBBE_KEY_FIELD(state));
    }
}


static void
answer_revoked(ngx_http_scrubbe_call_t *call)
{
    answer_key(call, "key.revoked", "API key revoked");
}


static void
update_key(ngx_http_scrubbe_call_t *call)
{
    key_flow_t *flow = call->flow;
    scrubbe_field_set_t changed;
    bool active;

    if (!knows_owner(call)) {
        return;
    }

    changed = read_key_fields(call, SCRUBBE_USE_UPDATE, SCRUBBE_ALL_FIELDS);

    if (ngx_http_scrubbe_read_flag(&call->body, "isActive", &active)) {
        flow->key.state = active ? SCRUBBE_KEY_ACTIVE : SCRUBBE_KEY_SUSPENDED;
        changed |= SCRUBBE_KEY_FIELD(state);
    }

    if (!ngx_http_scrubbe_reject_body(call) && select_key(call)) {
        scrubbe_store_update_key(
            ngx_http_scrubbe_on_success(call, answer_updated), &flow->key,
            changed);
    }
}


static void
answer_updated(ngx_http_scrubbe_call_t *call)
{
    answer_key(call, "key.updated", "API key updated");
}


static void
delete_key(ngx_http_scrubbe_call_t *call)
{
    key_flow_t *flow = call->flow;

    if (knows_owner(call) && select_key(call)) {
        scrubbe_store_delete_key(
            ngx_http_scrubbe_on_success(call, answer_deleted), &flow->key);
    }
}


static void
answer_deleted(ngx_http_scrubbe_call_t *call)
{
    const key_flow_t *flow = call->flow;

    ngx_http_scrubbe_audit_key(call, "key.deleted", &flow->key);
    ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, "API key deleted", json_null());
}
