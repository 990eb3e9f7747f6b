#include "gate/variables.h"
#include "gate/caller.h"
#include "gate/check.h"
#include "gate/identity.h"
#include "gate/json.h"
#include "gate/values.h"

#include "auth/claims.h"
#include "text/members.h"

#define CLAIM_PREFIX "scrubbe_claim_"
#define META_PREFIX  "scrubbe_meta_"

/* How a variable of the operator's was to be read before we stepped in. */
typedef struct {
    ngx_http_get_variable_pt get;
    uintptr_t data;
} getter_t;


static ngx_int_t
set_value(ngx_http_variable_value_t *v, ngx_str_t value)
{
    ngx_http_scrubbe_variable_reads++;
    *v = (ngx_http_variable_value_t){ .len = value.len,
                                      .data = value.data,
                                      .valid = value.len > 0,
                                      .not_found = value.len == 0,
                                      .no_cacheable = 1 };

    return NGX_OK;
}


static ngx_int_t
get_identity_field(ngx_http_request_t *r, ngx_http_variable_value_t *v,
                   uintptr_t index)
{
    const ngx_http_scrubbe_caller_t *caller =
        ngx_http_scrubbe_accepted_caller(r);

    return set_value(
        v, caller ? ngx_http_scrubbe_identity_fields[index].value(caller)
                  : scrubbe_literal(""));
}


static ngx_int_t
get_status(ngx_http_request_t *r, ngx_http_variable_value_t *v, uintptr_t data)
{
    const ngx_http_scrubbe_state_t *state = ngx_http_scrubbe_find_state(r);
    ngx_http_scrubbe_outcome_t outcome = SCRUBBE_UNDECIDED;

    (void) data;

    if (state != NULL) {
        outcome = ngx_http_scrubbe_final_outcome(state);
    }

    return set_value(v, outcome != SCRUBBE_UNDECIDED
                            ? ngx_http_scrubbe_outcomes[outcome].word
                            : scrubbe_literal(""));
}


static ngx_int_t
get_claim(ngx_http_request_t *r, ngx_http_variable_value_t *v, uintptr_t data)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): nginx passes the name so. */
    const ngx_str_t *variable = (const ngx_str_t *) data;
    ngx_str_t name = scrubbe_text_skip(*variable, sizeof(CLAIM_PREFIX) - 1);
    ngx_http_scrubbe_caller_t *caller = ngx_http_scrubbe_accepted_caller(r);
    json_t *claims = caller ? ngx_http_scrubbe_claims(r, caller) : NULL;
    const json_t *claim = scrubbe_claim_of_variable(claims, name);
    ngx_str_t line = scrubbe_literal("");

    /* A part of the value could be taken for all of it. */
    if (!scrubbe_json_holds_unreadable(claim)
        && !ngx_http_scrubbe_json_to_line(r->pool, claim, &line))
    {
        return NGX_ERROR;
    }

    return set_value(v, line);
}


static ngx_int_t
get_meta(ngx_http_request_t *r, ngx_http_variable_value_t *v, uintptr_t data)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): nginx passes the name so. */
    const ngx_str_t *variable = (const ngx_str_t *) data;
    const ngx_http_scrubbe_caller_t *caller =
        ngx_http_scrubbe_accepted_caller(r);
    ngx_str_t value = scrubbe_members_find_variable(
        caller != NULL ? caller->identity.meta : scrubbe_literal(""),
        scrubbe_text_skip(*variable, sizeof(META_PREFIX) - 1));
    const json_t *text;

    /* Most values have no escape, and are what lies between their quotes. */
    if (!scrubbe_text_contains(value, scrubbe_literal("\\"))) {
        return set_value(v, value.len > 2
                                ? scrubbe_text(value.data + 1, value.len - 2)
                                : scrubbe_literal(""));
    }

    text = ngx_http_scrubbe_json_keep(
        r->pool, json_loadb((const char *) value.data, value.len,
                            JSON_DECODE_ANY, NULL));

    return text != NULL && ngx_http_scrubbe_json_to_line(r->pool, text, &value)
               ? set_value(v, value)
               : NGX_ERROR;
}


static bool
add(ngx_conf_t *cf, ngx_str_t name, ngx_uint_t flags,
    ngx_http_get_variable_pt get, uintptr_t data)
{
    ngx_http_variable_t *variable =
        ngx_http_add_variable(cf, &name, flags | NGX_HTTP_VAR_NOCACHEABLE);

    if (variable == NULL) {
        return false;
    }

    variable->get_handler = get;
    variable->data = data;

    return true;
}


ngx_int_t
ngx_http_scrubbe_add_variables(ngx_conf_t *cf)
{
    for (size_t i = 0; ngx_http_scrubbe_identity_fields[i].variable.len > 0;
         i++) {
        if (!add(cf, ngx_http_scrubbe_identity_fields[i].variable, 0,
                 get_identity_field, i))
        {
            return NGX_ERROR;
        }
    }

    return add(cf, scrubbe_literal("scrubbe_status"), 0, get_status, 0)
                   && add(cf, scrubbe_literal(CLAIM_PREFIX),
                          NGX_HTTP_VAR_PREFIX, get_claim, 0)
                   && add(cf, scrubbe_literal(META_PREFIX), NGX_HTTP_VAR_PREFIX,
                          get_meta, 0)
               ? NGX_OK
               : NGX_ERROR;
}


static ngx_int_t
get_derived(ngx_http_request_t *r, ngx_http_variable_value_t *v, uintptr_t data)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): nginx keeps it as a number. */
    const getter_t *getter = (const getter_t *) data;
    ngx_uint_t before = ngx_http_scrubbe_variable_reads;
    ngx_int_t rc = getter->get(r, v, getter->data);

    if (ngx_http_scrubbe_variable_reads != before) {
        v->no_cacheable = 1;
    }

    return rc;
}


/* As "map", "geo" and "split_clients" declare theirs, and "set" does not. */
static bool
may_be_derived(const ngx_http_variable_t *variable)
{
    return variable->flags == NGX_HTTP_VAR_CHANGEABLE
           && variable->get_handler != NULL && variable->set_handler == NULL;
}


ngx_int_t
ngx_http_scrubbe_keep_maps_current(ngx_conf_t *cf)
{
    const ngx_http_core_main_conf_t *core =
        ngx_http_conf_get_module_main_conf(cf, ngx_http_core_module);
    const ngx_hash_key_t *names = core->variables_keys->keys.elts;

    for (ngx_uint_t i = 0; i < core->variables_keys->keys.nelts; i++) {
        ngx_http_variable_t *variable = names[i].value;
        getter_t *getter;

        if (!may_be_derived(variable)) {
            continue;
        }

        getter = ngx_palloc(cf->pool, sizeof(*getter));
        if (getter == NULL) {
            return NGX_ERROR;
        }

        *getter = (getter_t){ variable->get_handler, variable->data };
        variable->get_handler = get_derived;
        variable->data = (uintptr_t) getter;
    }

    return NGX_OK;
}
