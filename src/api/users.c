/* The admin API's routes that create, show, change or delete one user. */

#include "api/users.h"
#include "api/answer.h"
#include "api/audit.h"
#include "api/counter_cleanup.h"
#include "api/passwords.h"
#include "api/records.h"
#include "api/steps.h"
#include "api/terms.h"

/* The other flows have a scrubbe_user_t as their state. */
typedef struct {
    scrubbe_user_t user;
    scrubbe_user_change_t change;
} update_t;

#define ROUTE(method, pattern, step, flow_type)                                \
    {                                                                          \
        .methods = NGX_HTTP_##method, .path = (pattern),                       \
        .audience = NGX_HTTP_SCRUBBE_FOR_ADMINS,                               \
        .overrides_refusal = ngx_http_scrubbe_is_only_uncounted,               \
        .handler = (step), .flow_size = sizeof(flow_type)                      \
    }

static void create_user(ngx_http_scrubbe_call_t *call);
static void store_new_user(ngx_http_scrubbe_call_t *call);
static void answer_created(ngx_http_scrubbe_call_t *call);
static void show_user(ngx_http_scrubbe_call_t *call);
static void answer_shown(ngx_http_scrubbe_call_t *call);
static void update_user(ngx_http_scrubbe_call_t *call);
static void fetch_user_to_update(ngx_http_scrubbe_call_t *call);
static void store_change(ngx_http_scrubbe_call_t *call);
static void audit_change(ngx_http_scrubbe_call_t *call);
static json_t *field_names(scrubbe_field_set_t fields);
static void answer_updated(ngx_http_scrubbe_call_t *call);
static void delete_user(ngx_http_scrubbe_call_t *call);
static void clear_counters(ngx_http_scrubbe_call_t *call);
static void answer_deleted(ngx_http_scrubbe_call_t *call);
static void log_out_user(ngx_http_scrubbe_call_t *call);
static void answer_logged_out(ngx_http_scrubbe_call_t *call);

const ngx_http_scrubbe_route_t ngx_http_scrubbe_user_routes[] = {
    ROUTE(POST, "users", create_user, scrubbe_user_t),
    ROUTE(GET, "users/:id", show_user, scrubbe_user_t),
    ROUTE(PATCH, "users/:id", update_user, update_t),
    ROUTE(DELETE, "users/:id", delete_user, scrubbe_user_t),
    ROUTE(POST, "users/:id/logout", log_out_user, scrubbe_user_t),
    { .path = NULL },
};


bool
ngx_http_scrubbe_named_user(ngx_http_scrubbe_call_t *call,
                            scrubbe_handle_t *handle)
{
    if (scrubbe_handle_of(call->match.params[0], handle)) {
        return true;
    }

    ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);

    return false;
}


static void
create_user(ngx_http_scrubbe_call_t *call)
{
    scrubbe_user_t *user = call->flow;
    ngx_str_t password = ngx_null_string;

    *user = ngx_http_scrubbe_new_user();
    user->type = ngx_http_scrubbe_read_account_type(&call->body, true);

    (void) ngx_http_scrubbe_read_record(
        &call->body, &scrubbe_user_table, SCRUBBE_USE_CREATE,
        scrubbe_account_fields(user->type), user);
    ngx_http_scrubbe_refuse_unknown_groups(&call->body, &call->conf->groups,
                                           user->limits);

    if (user->type == SCRUBBE_SERVICE) {
        ngx_http_scrubbe_refuse_login_fields(&call->body);

        if (!ngx_http_scrubbe_reject_body(call)) {
            store_new_user(call);
        }

        return;
    }

    (void) ngx_http_scrubbe_read_new_password(&call->body, "password",
                                              SCRUBBE_REQUIRED, &password);

    if (!ngx_http_scrubbe_reject_body(call)) {
        ngx_http_scrubbe_hash_password(call, user->email, password,
                                       &user->password_hash, store_new_user);
    }
}


static void
store_new_user(ngx_http_scrubbe_call_t *call)
{
    scrubbe_user_t *user = call->flow;

    call->changed_user = user;
    scrubbe_store_create_user(ngx_http_scrubbe_on_success(call, answer_created),
                              user);
}


static void
answer_created(ngx_http_scrubbe_call_t *call)
{
    const scrubbe_user_t *user = call->flow;

    ngx_http_scrubbe_audit_user(call, "user.created", user);
    ngx_http_scrubbe_succeed(call, NGX_HTTP_CREATED, "User created",
                             ngx_http_scrubbe_admin_user_json(user));
}


static void
show_user(ngx_http_scrubbe_call_t *call)
{
    scrubbe_user_t *user = call->flow;

    if (ngx_http_scrubbe_named_user(call, &user->handle)) {
        scrubbe_store_get_user(ngx_http_scrubbe_on_success(call, answer_shown),
                               &user->handle, user);
    }
}


static void
answer_shown(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, "User",
                             ngx_http_scrubbe_admin_user_json(call->flow));
}


static void
update_user(ngx_http_scrubbe_call_t *call)
{
    update_t *update = call->flow;
    scrubbe_user_change_t *change = &update->change;
    ngx_str_t password = ngx_null_string;

    /* What emailVerified and name may be depends on the user, who is not read
     * yet. */
    change->fields = ngx_http_scrubbe_read_record(
        &call->body, &scrubbe_user_table, SCRUBBE_USE_UPDATE,
        scrubbe_account_fields(SCRUBBE_PERSON) & ~SCRUBBE_USER_FIELD(verified),
        &change->values);
    ngx_http_scrubbe_refuse_unknown_groups(&call->body, &call->conf->groups,
                                           change->values.limits);
    (void) ngx_http_scrubbe_read_new_password(&call->body, "password",
                                              SCRUBBE_OPTIONAL, &password);

    if (ngx_http_scrubbe_reject_body(call)) {
        return;
    }

    if (password.len == 0) {
        fetch_user_to_update(call);
        return;
    }

    change->fields |= SCRUBBE_USER_FIELD(password_hash);
    ngx_http_scrubbe_hash_password(call, call->match.params[0], password,
                                   &change->values.password_hash,
                                   fetch_user_to_update);
}


static void
fetch_user_to_update(ngx_http_scrubbe_call_t *call)
{
    update_t *update = call->flow;

    if (ngx_http_scrubbe_named_user(call, &update->user.handle)) {
        call->changed_user = &update->user;
        scrubbe_store_get_user(ngx_http_scrubbe_on_success(call, store_change),
                               &update->user.handle, &update->user);
    }
}


static void
store_change(ngx_http_scrubbe_call_t *call)
{
    update_t *update = call->flow;
    scrubbe_user_change_t *change = &update->change;

    if (update->user.type == SCRUBBE_SERVICE) {
        ngx_http_scrubbe_refuse_login_fields(&call->body);
        change->fields &= scrubbe_account_fields(SCRUBBE_SERVICE);
        change->fields |= ngx_http_scrubbe_read_record(
            &call->body, &scrubbe_user_table, SCRUBBE_USE_UPDATE,
            ~scrubbe_account_fields(SCRUBBE_PERSON), &change->values);
    }

    if (ngx_http_scrubbe_read_flag(&call->body, "emailVerified",
                                   &change->values.verified))
    {
        change->fields |= SCRUBBE_USER_FIELD(verified);

        if (!change->values.verified && update->user.verified) {
            ngx_http_scrubbe_add_problem(&call->body, "emailVerified",
                                         "cannot be taken back: set isActive "
                                         "to false to lock a user out");
        }
    }

    if (!ngx_http_scrubbe_reject_body(call)) {
        scrubbe_store_update_user(
            ngx_http_scrubbe_on_success(call, audit_change), &update->user,
            change);
    }
}


static void
audit_change(ngx_http_scrubbe_call_t *call)
{
    const update_t *update = call->flow;
    const scrubbe_user_t *user = &update->user;
    json_t *details = json_pack(
        "{so so sb}", "changed", field_names(update->change.fields), "roles",
        scrubbe_json_words(user->roles), "isActive", user->active);

    ngx_http_scrubbe_audit(call, "user.updated", user,
                           ngx_http_scrubbe_add_audited_terms(details, user));

    if (update->change.fields & SCRUBBE_USER_FIELD(password_hash)) {
        ngx_http_scrubbe_clear_failed_logins(call, user, answer_updated);
    } else {
        answer_updated(call);
    }
}


static json_t *
field_names(scrubbe_field_set_t fields)
{
    json_t *names = json_array();

    for (ngx_uint_t i = 0; i < scrubbe_user_table.count; i++) {
        if (fields & scrubbe_field_bit(i)) {
            names = scrubbe_json_append(
                names, json_string(scrubbe_user_table.fields[i].json_name));
        }
    }

    return names;
}


static void
answer_updated(ngx_http_scrubbe_call_t *call)
{
    const update_t *update = call->flow;

    ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, "User updated",
                             ngx_http_scrubbe_admin_user_json(&update->user));
}


static void
delete_user(ngx_http_scrubbe_call_t *call)
{
    scrubbe_user_t *user = call->flow;

    if (ngx_http_scrubbe_named_user(call, &user->handle)) {
        call->changed_user = user;
        scrubbe_store_delete_user(
            ngx_http_scrubbe_on_success(call, clear_counters), user);
    }
}


static void
clear_counters(ngx_http_scrubbe_call_t *call)
{
    const scrubbe_user_t *user = call->flow;

    ngx_http_scrubbe_audit_user(call, "user.deleted", user);
    ngx_http_scrubbe_clear_counters(call, user, answer_deleted);
}


static void
answer_deleted(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, "User deleted", json_null());
}


static void
log_out_user(ngx_http_scrubbe_call_t *call)
{
    scrubbe_user_t *user = call->flow;

    if (ngx_http_scrubbe_named_user(call, &user->handle)) {
        scrubbe_store_log_out_user(
            ngx_http_scrubbe_on_success(call, answer_logged_out), user);
    }
}


static void
answer_logged_out(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_audit_user(call, "user.logged_out", call->flow);
    ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, "All logins ended",
                             json_null());
}
