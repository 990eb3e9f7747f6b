/* GET usage for a caller, and GET users/:id/usage for admins. */

#include "api/answer.h"
#include "api/query.h"
#include "api/steps.h"
#include "api/usage_report.h"
#include "api/users.h"

#include "gate/counters.h"
#include "gate/limits.h"
#include "store/users.h"

typedef struct {
    ngx_http_scrubbe_usage_report_t report;
    scrubbe_counter_t calls; /* in scrubbe.usage */
    scrubbe_user_t user;
    scrubbe_key_t key; /* that ?key= names */

    /* For all of an account's keys, which are read a part at a time. */
    ngx_http_scrubbe_chunks_t *parts;
    scrubbe_key_list_t list;
    ngx_uint_t next_key;
    json_t *account;
    ngx_array_t key_reports; /* of ngx_str_t, as JSON */
} usage_t;

static void count_call(ngx_http_scrubbe_call_t *call);
static void stop_if_over_limit(ngx_http_scrubbe_call_t *call);
static void show_own_usage(ngx_http_scrubbe_call_t *call);
static void read_named_key(ngx_http_scrubbe_call_t *call, ngx_str_t id);
static void report_named_key(ngx_http_scrubbe_call_t *call);
static void answer_report(ngx_http_scrubbe_call_t *call);
static void read_account(ngx_http_scrubbe_call_t *call);
static void report_account(ngx_http_scrubbe_call_t *call);
static void begin_keys(ngx_http_scrubbe_call_t *call);
static void read_keys(ngx_http_scrubbe_call_t *call);
static void on_keys(void *data, scrubbe_store_status_t status);
static void report_next_key(void *data);
static void add_key_report(ngx_http_scrubbe_call_t *call);
static void answer_account(ngx_http_scrubbe_call_t *call);

const ngx_http_scrubbe_route_t ngx_http_scrubbe_usage_routes[] = {
    { .methods = NGX_HTTP_GET,
      .path = "usage",
      .audience = NGX_HTTP_SCRUBBE_FOR_CALLERS,
      .takes_cookie = true,
      .spares_caller = true,
      .handler = count_call,
      .flow_size = sizeof(usage_t) },

    { .path = NULL },
};

const ngx_http_scrubbe_route_t ngx_http_scrubbe_admin_usage_routes[] = {
    { .methods = NGX_HTTP_GET,
      .path = "users/:id/usage",
      .audience = NGX_HTTP_SCRUBBE_FOR_ADMINS,
      .handler = read_account,
      .flow_size = sizeof(usage_t) },

    { .path = NULL },
};


/* Empty where there is none. False once it has answered. */
static bool
find_key_argument(ngx_http_scrubbe_call_t *call, ngx_str_t *id)
{
    if (ngx_http_scrubbe_query_argument(call->request, scrubbe_literal("key"),
                                        id)) {
        return true;
    }

    ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);

    return false;
}


static void
count_call(ngx_http_scrubbe_call_t *call)
{
    usage_t *usage = call->flow;

    /* "scrubbe_limit off" turns off the routes' own groups too. */
    if (call->check->conf->limits.groups == 0) {
        show_own_usage(call);

    } else if (ngx_http_scrubbe_make_counter(call->check, call->store,
                                             &call->conf->groups.usage,
                                             &usage->calls))
    {
        scrubbe_store_ask(ngx_http_scrubbe_on_success(call, stop_if_over_limit),
                          &(scrubbe_question_t){ .counters = &usage->calls,
                                                 .counter_count = 1 });

    } else {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
    }
}


static void
stop_if_over_limit(ngx_http_scrubbe_call_t *call)
{
    const usage_t *usage = call->flow;
    ngx_http_scrubbe_outcome_t outcome =
        ngx_http_scrubbe_record_usage_count(call->check, &usage->calls);

    if (outcome == SCRUBBE_OK) {
        show_own_usage(call);
    } else {
        ngx_http_scrubbe_fail(call, outcome);
    }
}


static void
show_own_usage(ngx_http_scrubbe_call_t *call)
{
    const ngx_http_scrubbe_caller_t *caller = call->check->caller;
    bool by_key = caller->method == NGX_HTTP_SCRUBBE_BY_KEY;
    usage_t *usage = call->flow;
    ngx_str_t id;

    if (!find_key_argument(call, &id)) {
        return;
    }

    if (id.len == 0
        || (by_key
            && scrubbe_text_equal(id, scrubbe_key_id_text(&caller->key))))
    {
        ngx_http_scrubbe_report_caller(call, &usage->report, answer_report);

    } else if (by_key) {
        /* Whoever holds one key need not be the owner of the others. */
        ngx_http_scrubbe_fail(call, SCRUBBE_NO_SUCH_KEY);

    } else {
        usage->user = (scrubbe_user_t){ .handle = caller->session.user,
                                        .id = caller->identity.user_id,
                                        .email = caller->identity.email,
                                        .roles = caller->identity.roles,
                                        .limits = caller->identity.limits,
                                        .meta = caller->identity.meta };
        read_named_key(call, id);
    }
}


static void
read_named_key(ngx_http_scrubbe_call_t *call, ngx_str_t id)
{
    usage_t *usage = call->flow;

    if (scrubbe_key_id_parse_of(&usage->user.handle, id, &usage->key.id)) {
        scrubbe_store_get_key(
            ngx_http_scrubbe_on_success(call, report_named_key), &usage->key);
    } else {
        ngx_http_scrubbe_fail(call, SCRUBBE_NO_SUCH_KEY);
    }
}


static void
report_named_key(ngx_http_scrubbe_call_t *call)
{
    usage_t *usage = call->flow;

    ngx_http_scrubbe_report_other(call, &usage->report, &usage->user,
                                  &usage->key, answer_report);
}


static void
answer_report(ngx_http_scrubbe_call_t *call)
{
    const usage_t *usage = call->flow;

    ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, "Usage",
                             json_incref(usage->report.json));
}


static void
read_account(ngx_http_scrubbe_call_t *call)
{
    usage_t *usage = call->flow;

    if (ngx_http_scrubbe_named_user(call, &usage->user.handle)) {
        scrubbe_store_get_user(
            ngx_http_scrubbe_on_success(call, report_account),
            &usage->user.handle, &usage->user);
    }
}


static void
report_account(ngx_http_scrubbe_call_t *call)
{
    usage_t *usage = call->flow;
    ngx_str_t id;

    if (!find_key_argument(call, &id)) {
        return;
    }

    if (id.len > 0) {
        read_named_key(call, id);
    } else {
        ngx_http_scrubbe_report_other(call, &usage->report, &usage->user, NULL,
                                      begin_keys);
    }
}


static void
begin_keys(ngx_http_scrubbe_call_t *call)
{
    ngx_pool_t *pool = call->request->pool;
    usage_t *usage = call->flow;

    usage->list.owner = usage->user.handle;
    usage->parts = ngx_http_scrubbe_chunks_create(call);
    usage->account =
        ngx_http_scrubbe_json_keep(pool, json_incref(usage->report.json));

    if (usage->parts != NULL && usage->account != NULL
        && ngx_array_init(&usage->key_reports, pool, 8, sizeof(ngx_str_t))
               == NGX_OK)
    {
        read_keys(call);
    } else {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
    }
}


static void
read_keys(ngx_http_scrubbe_call_t *call)
{
    usage_t *usage = call->flow;
    scrubbe_store_t *store =
        ngx_http_scrubbe_next_chunk(usage->parts)
            ? ngx_http_scrubbe_chunk_store(usage->parts, on_keys, call)
            : NULL;

    usage->next_key = 0;

    if (store != NULL) {
        scrubbe_store_list_keys(store, &usage->list);
    } else {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
    }
}


static void
on_keys(void *data, scrubbe_store_status_t status)
{
    ngx_http_scrubbe_call_t *call = data;

    call->status = status;
    ngx_http_scrubbe_resume(call->request, report_next_key, call);
}


static void
report_next_key(void *data)
{
    ngx_http_scrubbe_call_t *call = data;
    usage_t *usage = call->flow;
    const scrubbe_key_t *keys = usage->list.keys.elts;

    if (call->status != SCRUBBE_STORE_OK) {
        ngx_http_scrubbe_fail(call,
                              ngx_http_scrubbe_record_outcome(call->status));

    } else if (usage->next_key < usage->list.keys.nelts) {
        ngx_http_scrubbe_report_other(call, &usage->report, &usage->user,
                                      &keys[usage->next_key], add_key_report);

    } else if (usage->list.cursor.len > 0) {
        read_keys(call);

    } else {
        ngx_http_scrubbe_recheck(call, answer_account);
    }
}


static void
add_key_report(ngx_http_scrubbe_call_t *call)
{
    usage_t *usage = call->flow;
    const scrubbe_key_t *key =
        (const scrubbe_key_t *) usage->list.keys.elts + usage->next_key++;
    ngx_str_t *text = ngx_array_push(&usage->key_reports);
    json_t *names = json_pack("{so so}", "id",
                              scrubbe_json_text(scrubbe_key_id_text(&key->id)),
                              "name", scrubbe_json_text(key->name));

    if (text == NULL) {
        json_decref(names);

    } else if (ngx_http_scrubbe_json_dump(
                   usage->key_reports.pool,
                   scrubbe_json_with(names, json_incref(usage->report.json)),
                   text))
    {
        report_next_key(call);
        return;
    }

    ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
}


static void
answer_account(ngx_http_scrubbe_call_t *call)
{
    const usage_t *usage = call->flow;

    ngx_http_scrubbe_succeed_with_items(
        call, "Usage",
        scrubbe_json_with(json_incref(usage->account),
                          json_pack("{s[]}", "keys")),
        usage->key_reports.elts, usage->key_reports.nelts);
}
