#include "api/audit.h"
#include "api/records.h"

#define text scrubbe_json_text

#define UNCONFIRMED "change.unconfirmed"


static json_t *
person_json(ngx_str_t id, ngx_str_t email)
{
    return json_pack("{so so}", "id", text(id), "email",
                     scrubbe_json_text_or_null(email));
}


static json_t *
actor_json(const ngx_http_scrubbe_call_t *call)
{
    const ngx_http_scrubbe_caller_t *caller = call->check->caller;
    bool for_admins =
        call->match.route->audience == NGX_HTTP_SCRUBBE_FOR_ADMINS;
    json_t *type;

    if (caller == NULL) {
        return json_pack("{ss}", "type",
                         for_admins ? "admin_key" : "anonymous");
    }

    type = caller->method == NGX_HTTP_SCRUBBE_BY_KEY
               ? json_pack("{ss so}", "type", "api_key", "keyId",
                           text(scrubbe_key_id_text(&caller->key)))
               : json_pack("{ss}", "type", "user");

    return scrubbe_json_with(
        type, person_json(caller->identity.user_id, caller->identity.email));
}


/* A line that the log would cut loses whole fields, so that it stays JSON. */
static void
shorten(json_t *line, size_t max)
{
    const struct {
        json_t *object;
        const char *name;
    } dispensable[] = { { json_object_get(line, "details"), "meta" },
                        { json_object_get(line, "details"), "scopes" },
                        { json_object_get(line, "details"), "allowedIps" },
                        { json_object_get(line, "details"), "roles" },
                        { json_object_get(line, "details"), "limits" },
                        { json_object_get(line, "actor"), "email" },
                        { json_object_get(line, "user"), "email" },
                        { line, "details" } };

    for (size_t i = 0; i < scrubbe_array_size(dispensable)
                       && json_dumpb(line, NULL, 0, JSON_COMPACT) > max;
         i++)
    {
        (void) json_object_del(dispensable[i].object, dispensable[i].name);
        (void) json_object_set_new(line, "shortened", json_true());
    }
}


static void
write_event(const ngx_http_scrubbe_audit_origin_t *origin, json_t *actor,
            const char *event, const scrubbe_user_t *user, json_t *details)
{
    const scrubbe_audit_log_t *audit = origin->audit;
    json_t *line;
    char *dump;

    if (audit->off) {
        json_decref(actor);
        json_decref(details);
        return;
    }

    /* clang-format off */
    line = json_pack("{so ss ss so so* so*}",
                     "time", scrubbe_json_time(scrubbe_store_now()),
                     "event", event,
                     "address", (const char *) origin->address,
                     "actor", actor,
                     "user", user ? person_json(user->id, user->email) : NULL,
                     "details", details);
    /* clang-format on */

    shorten(line, scrubbe_audit_log_line_max(audit));

    /* Not in the request's pool: an import reports any number of users. */
    dump = json_dumps(line, JSON_COMPACT);
    json_decref(line);

    if (dump == NULL) {
        ngx_log_error(NGX_LOG_CRIT, origin->log, 0,
                      "scrubbe: the audit line for %s could not be made",
                      event);
        return;
    }

    scrubbe_audit_log_write(audit, origin->log, scrubbe_text_of(dump));
    free(dump);
}


ngx_http_scrubbe_audit_origin_t
ngx_http_scrubbe_audit_origin(const ngx_http_scrubbe_call_t *call)
{
    const ngx_http_request_t *r = call->request;
    const ngx_http_core_loc_conf_t *location =
        ngx_http_get_module_loc_conf(r, ngx_http_core_module);
    ngx_str_t address = r->connection->addr_text;

    /* Not the connection's log, which appends the request line. */
    ngx_http_scrubbe_audit_origin_t origin = { .audit = &call->conf->audit,
                                               .log = location->error_log };

    (void) ngx_cpystrn(origin.address, address.data,
                       ngx_min(address.len + 1, sizeof(origin.address)));

    return origin;
}


void
ngx_http_scrubbe_audit_later(const ngx_http_scrubbe_audit_origin_t *origin,
                             const char *event, const scrubbe_user_t *user,
                             json_t *details)
{
    write_event(origin, json_pack("{ss}", "type", "anonymous"), event, user,
                details);
}


void
ngx_http_scrubbe_audit(const ngx_http_scrubbe_call_t *call, const char *event,
                       const scrubbe_user_t *user, json_t *details)
{
    ngx_http_scrubbe_audit_origin_t origin =
        ngx_http_scrubbe_audit_origin(call);

    write_event(&origin, actor_json(call), event, user, details);
}


/* A value may be a secret, such as the customer's token for the upstream. */
static json_t *
without_meta_values(json_t *details)
{
    json_t *meta = json_object_get(details, "meta");

    for (void *at = json_object_iter(meta); at != NULL;
         at = json_object_iter_next(meta, at))
    {
        if (json_object_iter_set_new(meta, at, json_string("(not logged)"))
            != 0) {
            (void) json_object_del(details, "meta");
            break;
        }
    }

    return details;
}


json_t *
ngx_http_scrubbe_add_audited_terms(json_t *details, const scrubbe_user_t *user)
{
    const scrubbe_record_table_t *table = &scrubbe_user_table;
    scrubbe_field_set_t terms = scrubbe_fields_for(table, SCRUBBE_USE_IF_SET);

    return without_meta_values(ngx_http_scrubbe_add_record_json(
        details, table, terms & ~scrubbe_fields_unset(table, user), user));
}


void
ngx_http_scrubbe_audit_user(const ngx_http_scrubbe_call_t *call,
                            const char *event, const scrubbe_user_t *user)
{
    json_t *name = user->type == SCRUBBE_SERVICE ? text(user->name) : NULL;
    json_t *details =
        json_pack("{so sb so*}", "roles", scrubbe_json_words(user->roles),
                  "isActive", user->active, "name", name);

    ngx_http_scrubbe_audit(call, event, user,
                           ngx_http_scrubbe_add_audited_terms(details, user));
}


void
ngx_http_scrubbe_audit_own(const ngx_http_scrubbe_call_t *call,
                           const char *event, json_t *details)
{
    const scrubbe_identity_t *identity = &call->check->caller->identity;
    scrubbe_user_t user = { .id = identity->user_id, .email = identity->email };

    ngx_http_scrubbe_audit(call, event, &user, details);
}


static json_t *
key_details(const scrubbe_key_t *key)
{
    json_t *details = ngx_http_scrubbe_key_json(key);

    /* It is no secret, but scanners of logs would take it for one. */
    (void) json_object_del(details, "prefix");

    return without_meta_values(details);
}


void
ngx_http_scrubbe_audit_key_of(const ngx_http_scrubbe_call_t *call,
                              const char *event, const scrubbe_user_t *owner,
                              const scrubbe_key_t *key)
{
    ngx_http_scrubbe_audit(call, event, owner, key_details(key));
}


void
ngx_http_scrubbe_audit_key(const ngx_http_scrubbe_call_t *call,
                           const char *event, const scrubbe_key_t *key)
{
    if (call->changed_user != NULL) {
        ngx_http_scrubbe_audit_key_of(call, event, call->changed_user, key);
    } else {
        ngx_http_scrubbe_audit_own(call, event, key_details(key));
    }
}


static json_t *
attempt_json(ngx_str_t method, const char *route, json_t *key_id)
{
    return json_pack("{so ss so*}", "method", text(method), "route", route,
                     "id", key_id);
}


void
ngx_http_scrubbe_audit_unconfirmed(const ngx_http_scrubbe_call_t *call)
{
    const scrubbe_user_t *user = call->changed_user;
    const scrubbe_key_id_t *key = call->changed_key;

    ngx_http_scrubbe_audit(
        call, UNCONFIRMED, user && user->id.len > 0 ? user : NULL,
        attempt_json(call->request->method_name, call->match.route->path,
                     key && key->serial[0] ? text(scrubbe_key_id_text(key))
                                           : NULL));
}


void
ngx_http_scrubbe_audit_unconfirmed_later(
    const ngx_http_scrubbe_audit_origin_t *origin, const char *route)
{
    ngx_http_scrubbe_audit_later(
        origin, UNCONFIRMED, NULL,
        attempt_json(scrubbe_literal("POST"), route, NULL));
}
