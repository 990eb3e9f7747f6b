/* The admin API's users. */

#include "api/users.h"
#include "api/audit.h"
#include "api/forget.h"
#include "api/key_list.h"
#include "api/keys.h"
#include "api/query.h"
#include "api/records.h"

#include "store/pages.h"

#define PAGE_DEFAULT 100
#define PAGE_MAX     1000


static void
answer_user(ngx_http_scrubbe_call_t *call, const char *message)
{
    ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, message,
                             ngx_http_scrubbe_whole_user_json(&call->user));
}


static void
answer_created(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_audit_user(call, "user.created", &call->user);
    ngx_http_scrubbe_succeed(call, NGX_HTTP_CREATED, "User created",
                             ngx_http_scrubbe_whole_user_json(&call->user));
}


static void
store_new_user(ngx_http_scrubbe_call_t *call)
{
    call->user.password_hash = call->new_hash;
    scrubbe_store_create_user(ngx_http_scrubbe_then(call, answer_created),
                              &call->user);
}


void
ngx_http_scrubbe_read_new_user(ngx_http_scrubbe_fields_t *fields,
                               scrubbe_user_t *user)
{
    *user = (scrubbe_user_t){ .active = true,
                              .verified = true,
                              .created = scrubbe_store_now() };

    (void) ngx_http_scrubbe_read_user_id(fields, "id", SCRUBBE_OPTIONAL,
                                         &user->id);
    (void) ngx_http_scrubbe_read_email(fields, "email", SCRUBBE_REQUIRED,
                                       &user->email);
    (void) ngx_http_scrubbe_read_name(fields, "firstName", SCRUBBE_OPTIONAL,
                                      &user->first_name);
    (void) ngx_http_scrubbe_read_name(fields, "lastName", SCRUBBE_OPTIONAL,
                                      &user->last_name);
    (void) ngx_http_scrubbe_read_roles(fields, "roles", SCRUBBE_OPTIONAL,
                                       &user->roles);
    (void) ngx_http_scrubbe_read_flag(fields, "isActive", &user->active);
}


static void
create_user(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_read_new_user(&call->body, &call->user);
    (void) ngx_http_scrubbe_read_new_password(
        &call->body, "password", SCRUBBE_REQUIRED, &call->new_password);

    if (!ngx_http_scrubbe_reject_body(call)) {
        ngx_http_scrubbe_hash_password(call, call->new_password,
                                       store_new_user);
    }
}


static void
answer_items(ngx_http_scrubbe_call_t *call, json_t *items, ngx_str_t cursor)
{
    ngx_http_scrubbe_succeed(
        call, NGX_HTTP_OK, "Users",
        json_pack("{so so}", "items", items, "nextCursor",
                  cursor.len > 0 ? scrubbe_json_text(cursor) : json_null()));
}


static void
answer_found(ngx_http_scrubbe_call_t *call)
{
    answer_items(call,
                 call->status == SCRUBBE_STORE_OK ? json_pack(
                     "[o]", ngx_http_scrubbe_whole_user_json(&call->user))
                                                  : json_array(),
                 scrubbe_literal(""));
}


static void
answer_page(ngx_http_scrubbe_call_t *call)
{
    const scrubbe_page_t *page = call->data;
    const scrubbe_listed_user_t *users = page->users.elts;
    json_t *items = json_array();

    for (ngx_uint_t i = 0; items != NULL && i < page->users.nelts; i++) {
        items = scrubbe_json_append(
            items, ngx_http_scrubbe_whole_user_json(&users[i].user));
    }

    answer_items(call, items, page->cursor);
}


static void
read_page(ngx_http_scrubbe_call_t *call, scrubbe_page_t *page)
{
    ngx_http_scrubbe_fields_t *query = &call->body;
    ngx_str_t limit;

    page->limit = PAGE_DEFAULT;

    if (ngx_http_scrubbe_read_string(query, "limit", SCRUBBE_OPTIONAL, &limit))
    {
        ngx_int_t number = ngx_atoi(limit.data, limit.len);

        if (number < 1) {
            ngx_http_scrubbe_add_problem(query, "limit",
                                         "must be a whole number from 1");
        }

        page->limit = ngx_min(number, PAGE_MAX);
    }

    if (ngx_http_scrubbe_read_string(query, "cursor", SCRUBBE_OPTIONAL,
                                     &page->cursor)
        && !scrubbe_store_is_cursor(call->store, page->cursor))
    {
        ngx_http_scrubbe_add_problem(query, "cursor",
                                     "must be the nextCursor of a page");
    }
}


static void
list_users(ngx_http_scrubbe_call_t *call)
{
    static const char *const names[] = { "email", "cursor", "limit", NULL };
    scrubbe_page_t *page = ngx_pcalloc(call->request->pool, sizeof(*page));
    ngx_str_t email;
    bool by_email;

    if (page == NULL || !ngx_http_scrubbe_parse_query(call, names)) {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
        return;
    }

    call->data = page;
    read_page(call, page);

    /* An empty one must not list everyone: a script may act on the first. */
    by_email = ngx_http_arg(call->request, (u_char *) "email",
                            sizeof("email") - 1, &email)
                   == NGX_OK
               && ngx_http_scrubbe_read_email(&call->body, "email",
                                              SCRUBBE_REQUIRED, &email);

    if (ngx_http_scrubbe_reject_body(call)) {
        return;
    }

    if (by_email) {
        scrubbe_store_find_user(
            ngx_http_scrubbe_then_whatever(call, answer_found), email,
            &call->user);
    } else {
        scrubbe_store_read_page(ngx_http_scrubbe_then(call, answer_page), page);
    }
}


static bool
select_user(ngx_http_scrubbe_call_t *call)
{
    if (scrubbe_handle_of(call->match.params[0], &call->user.handle)) {
        return true;
    }

    ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);

    return false;
}


static void
fetch_user(ngx_http_scrubbe_call_t *call, ngx_http_scrubbe_step_pt next)
{
    if (select_user(call)) {
        scrubbe_store_get_user(ngx_http_scrubbe_then(call, next),
                               &call->user.handle, &call->user);
    }
}


static void
answer_shown(ngx_http_scrubbe_call_t *call)
{
    answer_user(call, "User");
}


static void
show_user(ngx_http_scrubbe_call_t *call)
{
    fetch_user(call, answer_shown);
}


static json_t *
given_fields(ngx_http_scrubbe_fields_t *body)
{
    static const char *const names[] = { "email",        "password",
                                         "firstName",    "lastName",
                                         "roles",        "isActive",
                                         "emailVerified" };
    json_t *given = json_array();

    for (size_t i = 0; i < scrubbe_array_size(names); i++) {
        if (ngx_http_scrubbe_field(body, names[i], SCRUBBE_OPTIONAL) != NULL) {
            given = scrubbe_json_append(given, json_string(names[i]));
        }
    }

    return given;
}


static void
answer_updated(ngx_http_scrubbe_call_t *call)
{
    answer_user(call, "User updated");
}


static void
on_updated(ngx_http_scrubbe_call_t *call)
{
    const scrubbe_user_t *user = &call->user;

    ngx_http_scrubbe_audit(
        call, "user.updated", user,
        json_pack("{so so sb}", "changed", given_fields(&call->body), "roles",
                  scrubbe_json_words(user->roles), "isActive", user->active));

    if (call->new_hash.len > 0) {
        ngx_http_scrubbe_forget_failed_logins(call, answer_updated);
    } else {
        answer_updated(call);
    }
}


static void
store_change(ngx_http_scrubbe_call_t *call)
{
    scrubbe_user_change_t *change = call->data;

    if (ngx_http_scrubbe_read_flag(&call->body, "emailVerified",
                                   &change->verify)
        && !change->verify && call->user.verified)
    {
        ngx_http_scrubbe_add_problem(
            &call->body, "emailVerified",
            "cannot be taken back: set isActive to false to lock a user out");
    }

    if (!ngx_http_scrubbe_reject_body(call)) {
        change->password_hash = call->new_hash;
        scrubbe_store_update_user(ngx_http_scrubbe_then(call, on_updated),
                                  &call->user, change);
    }
}


static void
fetch_and_change(ngx_http_scrubbe_call_t *call)
{
    fetch_user(call, store_change);
}


static void
update_user(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_fields_t *body = &call->body;
    scrubbe_user_change_t *change = ngx_pcalloc(body->pool, sizeof(*change));
    bool has_password;

    if (change == NULL) {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
        return;
    }

    call->data = change;

    (void) ngx_http_scrubbe_read_email(body, "email", SCRUBBE_OPTIONAL,
                                       &change->email);
    (void) ngx_http_scrubbe_read_name(body, "firstName", SCRUBBE_OPTIONAL,
                                      &change->first_name);
    (void) ngx_http_scrubbe_read_name(body, "lastName", SCRUBBE_OPTIONAL,
                                      &change->last_name);
    (void) ngx_http_scrubbe_read_roles(body, "roles", SCRUBBE_OPTIONAL,
                                       &change->roles);
    change->sets_active =
        ngx_http_scrubbe_read_flag(body, "isActive", &change->active);
    has_password = ngx_http_scrubbe_read_new_password(
        body, "password", SCRUBBE_OPTIONAL, &call->new_password);

    if (ngx_http_scrubbe_reject_body(call)) {
        return;
    }

    if (has_password) {
        ngx_http_scrubbe_hash_password(call, call->new_password,
                                       fetch_and_change);
    } else {
        fetch_and_change(call);
    }
}


static void
answer_deleted(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, "User deleted", json_null());
}


static void
on_deleted(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_audit_user(call, "user.deleted", &call->user);
    ngx_http_scrubbe_forget_user(call, answer_deleted);
}


static void
delete_user(ngx_http_scrubbe_call_t *call)
{
    if (select_user(call)) {
        scrubbe_store_delete_user(ngx_http_scrubbe_then(call, on_deleted),
                                  &call->user);
    }
}


static void
answer_logged_out(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_audit_user(call, "user.logged_out", &call->user);
    ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, "All logins ended",
                             json_null());
}


static void
log_out_user(ngx_http_scrubbe_call_t *call)
{
    if (select_user(call)) {
        scrubbe_store_log_out_user(
            ngx_http_scrubbe_then(call, answer_logged_out), &call->user);
    }
}


static void
list_keys(ngx_http_scrubbe_call_t *call)
{
    if (select_user(call)) {
        ngx_http_scrubbe_list_keys(call, &call->user.handle);
    }
}


static void
revoke_fetched_users_key(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_revoke_key(call, &call->user.handle,
                                call->match.params[1]);
}


static void
revoke_key(ngx_http_scrubbe_call_t *call)
{
    fetch_user(call, revoke_fetched_users_key);
}


#define ROUTE(method, pattern, step)                                           \
    {                                                                          \
        .methods = NGX_HTTP_##method, .path = (pattern),                       \
        .audience = NGX_HTTP_SCRUBBE_FOR_ADMINS,                               \
        .overrules = ngx_http_scrubbe_is_only_uncounted, .handler = (step)     \
    }

const ngx_http_scrubbe_route_t ngx_http_scrubbe_user_routes[] = {
    ROUTE(POST, "users", create_user),
    ROUTE(GET, "users", list_users),
    ROUTE(GET, "users/:id", show_user),
    ROUTE(PATCH, "users/:id", update_user),
    ROUTE(DELETE, "users/:id", delete_user),
    ROUTE(POST, "users/:id/logout", log_out_user),
    ROUTE(GET, "users/:id/apikeys", list_keys),
    ROUTE(POST, "users/:id/apikeys/:keyId/revoke", revoke_key),
    { .path = NULL },
};
