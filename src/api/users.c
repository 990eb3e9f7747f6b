/* The admin API's users. */

#include "api/audit.h"
#include "api/records.h"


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


static void
create_user(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_fields_t *body = &call->body;
    scrubbe_user_t *user = &call->user;

    *user = (scrubbe_user_t){ .active = true,
                              .verified = true,
                              .created = scrubbe_store_now() };

    (void) ngx_http_scrubbe_read_user_id(body, "id", SCRUBBE_OPTIONAL,
                                         &user->id);
    (void) ngx_http_scrubbe_read_email(body, "email", SCRUBBE_REQUIRED,
                                       &user->email);
    (void) ngx_http_scrubbe_read_new_password(
        body, "password", SCRUBBE_REQUIRED, &call->new_password);
    (void) ngx_http_scrubbe_read_name(body, "firstName", SCRUBBE_OPTIONAL,
                                      &user->first_name);
    (void) ngx_http_scrubbe_read_name(body, "lastName", SCRUBBE_OPTIONAL,
                                      &user->last_name);
    (void) ngx_http_scrubbe_read_roles(body, "roles", SCRUBBE_OPTIONAL,
                                       &user->roles);
    (void) ngx_http_scrubbe_read_flag(body, "isActive", &user->active);

    if (!ngx_http_scrubbe_reject_body(call)) {
        ngx_http_scrubbe_hash_password(call, call->new_password,
                                       store_new_user);
    }
}


const ngx_http_scrubbe_route_t ngx_http_scrubbe_user_routes[] = {
    { .methods = NGX_HTTP_POST,
      .path = "users",
      .audience = NGX_HTTP_SCRUBBE_FOR_ADMINS,
      .handler = create_user },

    { .path = NULL },
};
