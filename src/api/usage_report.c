#include "api/usage_report.h"
#include "api/answer.h"

#include "gate/caller.h"
#include "gate/counters.h"
#include "gate/values.h"
#include "store/history.h"

#define DATE_LEN (sizeof("2031-01-31") - 1)

typedef ngx_http_scrubbe_usage_report_t report_t;

static bool begin_report(ngx_http_scrubbe_call_t *call, report_t *report,
                         ngx_http_scrubbe_step_pt next);
static bool take_subject(report_t *report, const scrubbe_user_t *user,
                         const scrubbe_key_t *key);
static void read_more(report_t *report);
static bool plan_counters(report_t *report, const scrubbe_store_t *store);
static void on_counters(void *data, scrubbe_store_status_t status);
static void add_counters(void *data);
static void on_history(void *data, scrubbe_store_status_t status);
static void add_history(void *data);


void
ngx_http_scrubbe_report_caller(ngx_http_scrubbe_call_t *call, report_t *report,
                               ngx_http_scrubbe_step_pt next)
{
    report->subject = call->check->caller;

    if (begin_report(call, report, next)) {
        read_more(report);
    } else {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
    }
}


void
ngx_http_scrubbe_report_other(ngx_http_scrubbe_call_t *call, report_t *report,
                              const scrubbe_user_t *user,
                              const scrubbe_key_t *key,
                              ngx_http_scrubbe_step_pt next)
{
    if (begin_report(call, report, next) && take_subject(report, user, key)) {
        read_more(report);
    } else {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
    }
}


static bool
begin_report(ngx_http_scrubbe_call_t *call, report_t *report,
             ngx_http_scrubbe_step_pt next)
{
    report->call = call;
    report->next = next;
    report->groups = call->conf->groups.in_use;

    if (report->chunks == NULL) {
        report->chunks = ngx_http_scrubbe_chunks_create(call);
    }

    if (report->chunks == NULL || !ngx_http_scrubbe_next_chunk(report->chunks))
    {
        return false;
    }

    report->json = ngx_http_scrubbe_json_keep(report->chunks->pool,
                                              json_pack("{s[]}", "limits"));

    return report->json != NULL;
}


/* A caller as a check would have found them, for the variables to read. */
static bool
take_subject(report_t *report, const scrubbe_user_t *user,
             const scrubbe_key_t *key)
{
    ngx_http_scrubbe_caller_t *caller = &report->stand_in;

    /* A cookie's claims are made from the identity, and need no token. */
    *caller = (ngx_http_scrubbe_caller_t){
        .method = NGX_HTTP_SCRUBBE_BY_COOKIE,
        .outcome = SCRUBBE_OK,
        .session.user = user->handle,
        .identity = { .user_id = user->id,
                      .email = user->email,
                      .roles = user->roles,
                      .limits = user->limits,
                      .meta = user->meta },
    };
    report->subject = caller;

    if (key != NULL) {
        caller->method = NGX_HTTP_SCRUBBE_BY_KEY;
        caller->key = key->id;
        caller->identity.key_scopes = key->scopes;
        caller->identity.key_environment = key->environment;
        caller->identity.key_limits = key->limits;
    }

    return (key == NULL
            || scrubbe_identity_add_meta(report->chunks->pool,
                                         &caller->identity, key->meta))
           && ngx_http_scrubbe_grant_scopes(report->call->request, caller);
}


static void
read_more(report_t *report)
{
    ngx_http_scrubbe_call_t *call = report->call;
    scrubbe_store_t *store =
        ngx_http_scrubbe_chunk_store(report->chunks, on_counters, report);

    if (store == NULL || !plan_counters(report, store)) {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);

    } else if (report->count > 0) {
        scrubbe_store_ask(
            store, &(scrubbe_question_t){ .counters = report->counters,
                                          .counter_count = report->count });

    } else if (call->conf->history_days > 0) {
        store->handler = on_history;
        scrubbe_store_read_history(
            store, ngx_http_scrubbe_caller_subject(report->subject),
            call->conf->history_days, &report->history);

    } else {
        report->next(call);
    }
}


/* A key= that does not come from the caller belongs to some other request. */
static bool
counts_subject(const report_t *report, ngx_uint_t index)
{
    const ngx_http_scrubbe_call_t *call = report->call;
    const ngx_http_scrubbe_group_t *group = &call->conf->groups.list[index];

    if (ngx_http_scrubbe_group_bit(index) == NGX_HTTP_SCRUBBE_API_KEY
        && report->subject->method != NGX_HTTP_SCRUBBE_BY_KEY)
    {
        return false;
    }

    return group->key_value != NULL ? ngx_http_scrubbe_depends_on_caller(
               call->request, group->key_value)
                                    : ngx_http_scrubbe_counts_callers(group);
}


static bool
plan_counter(report_t *report, const scrubbe_store_t *store,
             const ngx_http_scrubbe_group_t *group)
{
    const ngx_http_scrubbe_check_t *check = report->call->check;
    scrubbe_counter_t *counter = &report->counters[report->count];

    if (!ngx_http_scrubbe_make_counter(check, store, group, counter)) {
        return false;
    }

    /* What an admin's own request gives a variable says nothing of others. */
    report->has_limit[report->count++] =
        counter->limit >= 0
        && (group->limit_value == NULL || counter->is_overridden
            || report->call->match.route->audience
                   != NGX_HTTP_SCRUBBE_FOR_ADMINS
            || ngx_http_scrubbe_depends_on_caller(check->request,
                                                  group->limit_value));

    counter->limit = report->has_limit[report->count - 1] ? counter->limit : 0;
    counter->peek = true;

    return true;
}


/* For this time the module's variables tell of the subject. */
static bool
plan_counters(report_t *report, const scrubbe_store_t *store)
{
    ngx_http_scrubbe_check_t *check = report->call->check;
    ngx_http_scrubbe_caller_t *caller = check->caller;
    bool planned = true;

    check->caller = report->subject;
    report->count = 0;

    for (;
         planned && report->groups != 0 && report->count < SCRUBBE_COUNTERS_MAX;
         report->groups &= report->groups - 1)
    {
        ngx_uint_t index = ngx_http_scrubbe_first_group(report->groups);

        planned = !counts_subject(report, index)
                  || plan_counter(report, store,
                                  &report->call->conf->groups.list[index]);
    }

    check->caller = caller;

    return planned;
}


static void
resume(report_t *report, scrubbe_store_status_t status, void (*step)(void *))
{
    report->call->status = status;
    ngx_http_scrubbe_resume(report->call->request, step, report);
}


/* True once it has answered. */
static bool
fail_unless(const report_t *report, bool added)
{
    if (report->call->status == SCRUBBE_STORE_OK && added) {
        return false;
    }

    ngx_http_scrubbe_fail(report->call, report->call->status != SCRUBBE_STORE_OK
                                            ? SCRUBBE_REDIS_UNAVAILABLE
                                            : SCRUBBE_INTERNAL_ERROR);

    return true;
}


static void
on_counters(void *data, scrubbe_store_status_t status)
{
    resume(data, status, add_counters);
}


json_t *
ngx_http_scrubbe_quota_json(const scrubbe_counter_t *counter, bool has_limit)
{
    bool is_running =
        counter->count != 0 || counter->calendar != SCRUBBE_NO_CALENDAR;

    /* How fast a bucket drains depends on its limit. */
    bool has_reset =
        has_limit || !is_running || counter->algorithm != &scrubbe_gcra;

    /* clang-format off */
    return json_pack(
        "{so so so sI so*}",
        "limit", has_limit ? json_integer(counter->limit) : json_null(),
        "remaining", has_limit ? json_integer(counter->remaining) : json_null(),
        "reset", has_reset
            ? json_integer(is_running ? (counter->reset + 999) / 1000 : 0)
            : json_null(),
        "window", (json_int_t) counter->window / 1000,
        "burst", counter->burst > 0 ? json_integer(counter->burst) : NULL);
    /* clang-format on */
}


static void
add_counters(void *data)
{
    report_t *report = data;
    json_t *limits = json_object_get(report->json, "limits");
    bool added = report->call->status == SCRUBBE_STORE_OK;

    for (ngx_uint_t i = 0; added && i < report->count; i++) {
        const scrubbe_counter_t *counter = &report->counters[i];
        json_t *limit = scrubbe_json_with(
            json_pack("{so}", "group", scrubbe_json_text(counter->group)),
            ngx_http_scrubbe_quota_json(counter, report->has_limit[i]));

        added = json_array_append_new(limits, limit) == 0;
    }

    if (!fail_unless(report, added)) {
        read_more(report);
    }
}


static void
on_history(void *data, scrubbe_store_status_t status)
{
    resume(data, status, add_history);
}


static json_t *
history_json(const ngx_array_t *history)
{
    const scrubbe_history_day_t *days = history->elts;
    json_t *list = json_array();

    for (ngx_uint_t i = 0; i < history->nelts; i++) {
        json_t *time = scrubbe_json_time(days[i].day * SCRUBBE_DAY_MS);

        /* clang-format off */
        list = scrubbe_json_append(list, json_pack(
            "{ss% sI sI}",
            "date", json_string_value(time), DATE_LEN,
            "passed", (json_int_t) days[i].passed,
            "limited", (json_int_t) days[i].limited));
        /* clang-format on */

        json_decref(time);
    }

    return list;
}


static void
add_history(void *data)
{
    report_t *report = data;
    bool added = report->call->status == SCRUBBE_STORE_OK
                 && json_object_set_new(report->json, "history",
                                        history_json(&report->history))
                        == 0;

    if (!fail_unless(report, added)) {
        report->next(report->call);
    }
}
