/* The admin API's view of the rate limits' counters. */

#include "api/answer.h"
#include "api/audit.h"
#include "api/query.h"
#include "api/steps.h"
#include "api/usage_report.h"

#include "auth/validators.h"
#include "store/counters.h"
#include "store/users.h"
#include "text/address.h"

#define subject_of(call) ((call)->match.params[1])

/* A limit that comes from a variable is known only for a request. */
#define has_limit(lookup)                                                      \
    ((lookup)->group->limit_value == NULL || (lookup)->counter.is_overridden)

typedef struct {
    const ngx_http_scrubbe_group_t *group;
    scrubbe_subject_t subject;
    scrubbe_counter_t counter;

    /* What the subject may point into. */
    scrubbe_user_t user;
    scrubbe_key_t key;
    u_char address[SCRUBBE_ADDRESS_MAX];
    u_char email[SCRUBBE_EMAIL_MAX];
} lookup_t;

static const ngx_str_t kind_names[] = {
    [SCRUBBE_BY_USER] = ngx_string("user"),
    [SCRUBBE_BY_KEY] = ngx_string("key"),
    [SCRUBBE_BY_ADDRESS] = ngx_string("address"),
    [SCRUBBE_BY_VALUE] = ngx_string("value"),
};

static void find_counter(ngx_http_scrubbe_call_t *call);
static void use_named_kind(ngx_http_scrubbe_call_t *call, ngx_str_t name);
static void use_callers_counter(ngx_http_scrubbe_call_t *call);
static void use_counter(ngx_http_scrubbe_call_t *call,
                        scrubbe_subject_kind_t kind);
static const char *take_subject_as(ngx_http_scrubbe_call_t *call,
                                   scrubbe_subject_kind_t kind);
static void read_key(ngx_http_scrubbe_call_t *call);
static void read_or_reset(ngx_http_scrubbe_call_t *call);
static void answer_read(ngx_http_scrubbe_call_t *call);
static void answer_reset(ngx_http_scrubbe_call_t *call);
static json_t *counter_json(const ngx_http_scrubbe_call_t *call);

const ngx_http_scrubbe_route_t ngx_http_scrubbe_counter_routes[] = {
    { .methods = NGX_HTTP_GET,
      .path = "limits/:group/:subject",
      .audience = NGX_HTTP_SCRUBBE_FOR_ADMINS,
      .handler = find_counter,
      .flow_size = sizeof(lookup_t) },

    { .methods = NGX_HTTP_DELETE,
      .path = "limits/:group/:subject",
      .audience = NGX_HTTP_SCRUBBE_FOR_ADMINS,
      .handler = find_counter,
      .flow_size = sizeof(lookup_t) },

    { .path = NULL },
};


static void
find_counter(ngx_http_scrubbe_call_t *call)
{
    ngx_http_request_t *r = call->request;
    lookup_t *lookup = call->flow;
    const ngx_http_scrubbe_group_t *group =
        ngx_http_scrubbe_find_group(&call->conf->groups, call->match.params[0]);
    ngx_str_t by;

    if (!ngx_http_scrubbe_query_argument(r, scrubbe_literal("by"), &by)
        || !scrubbe_handle_of(subject_of(call), &lookup->user.handle))
    {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
        return;
    }

    lookup->group = group;
    call->changed_user = &lookup->user;
    call->changed_key = &lookup->key.id;

    if (group == NULL) {
        ngx_http_scrubbe_fail(call, SCRUBBE_NO_SUCH_GROUP);

    } else if (by.len > 0) {
        use_named_kind(call, by);

    } else if (group->key_value != NULL
               || group->counts == NGX_HTTP_SCRUBBE_COUNT_ACCOUNT
               || group->counts == NGX_HTTP_SCRUBBE_COUNT_SESSION)
    {
        use_counter(call, SCRUBBE_BY_VALUE);

    } else if (group->counts == NGX_HTTP_SCRUBBE_COUNT_ADDRESS) {
        use_counter(call, SCRUBBE_BY_ADDRESS);

    } else {
        scrubbe_store_get_user(
            ngx_http_scrubbe_on_result(call, use_callers_counter),
            &lookup->user.handle, &lookup->user);
    }
}


static void
use_named_kind(ngx_http_scrubbe_call_t *call, ngx_str_t name)
{
    for (size_t kind = 0; kind < scrubbe_array_size(kind_names); kind++) {
        if (scrubbe_text_equal_nocase(name, kind_names[kind])) {
            use_counter(call, (scrubbe_subject_kind_t) kind);
            return;
        }
    }

    ngx_http_scrubbe_add_problem(&call->body, "by",
                                 "must be user, key, address or value");
    (void) ngx_http_scrubbe_reject_body(call);
}


/* A user's id may look like anything else, so that has been tried first. */
static void
use_callers_counter(ngx_http_scrubbe_call_t *call)
{
    if (call->status == SCRUBBE_STORE_OK) {
        use_counter(call, SCRUBBE_BY_USER);

    } else if (take_subject_as(call, SCRUBBE_BY_KEY) == NULL) {
        use_counter(call, SCRUBBE_BY_KEY);

    } else if (take_subject_as(call, SCRUBBE_BY_ADDRESS) == NULL) {
        use_counter(call, SCRUBBE_BY_ADDRESS);

    } else if (scrubbe_text_contains(subject_of(call), scrubbe_literal("#"))) {
        use_counter(call, SCRUBBE_BY_VALUE); /* another issuer's ISS#SUB */

    } else {
        ngx_http_scrubbe_fail(call, SCRUBBE_NO_SUCH_USER);
    }
}


static void
use_counter(ngx_http_scrubbe_call_t *call, scrubbe_subject_kind_t kind)
{
    lookup_t *lookup = call->flow;
    const char *problem = take_subject_as(call, kind);

    if (problem != NULL) {
        ngx_http_scrubbe_add_problem(&call->body, "subject", problem);
    }

    if (ngx_http_scrubbe_reject_body(call)) {
        return;
    }

    if (kind == SCRUBBE_BY_KEY) {
        lookup->user.handle = lookup->key.id.owner;
    }

    /* Their overrides count too. A counter may outlast its user or its key. */
    if (kind == SCRUBBE_BY_KEY
        || (kind == SCRUBBE_BY_USER && lookup->user.id.len == 0))
    {
        scrubbe_store_get_user(
            ngx_http_scrubbe_on_result(
                call, kind == SCRUBBE_BY_KEY ? read_key : read_or_reset),
            &lookup->user.handle, &lookup->user);
    } else {
        read_or_reset(call);
    }
}


/* Returns NULL, or why the subject is not of that kind. */
static const char *
take_subject_as(ngx_http_scrubbe_call_t *call, scrubbe_subject_kind_t kind)
{
    lookup_t *lookup = call->flow;
    ngx_str_t *text = &lookup->subject.text;

    lookup->subject = (scrubbe_subject_t){ kind, subject_of(call) };

    switch (kind) {
    case SCRUBBE_BY_USER:
        *text = scrubbe_handle_text(&lookup->user.handle);
        return NULL;

    case SCRUBBE_BY_KEY:
        return scrubbe_key_id_parse(*text, &lookup->key.id)
                   ? NULL
                   : "must be the id of an API key";

    case SCRUBBE_BY_ADDRESS:
        text->len = scrubbe_address_parse(*text, lookup->address);
        text->data = lookup->address;
        return text->len > 0 ? NULL : "must be an IPv4 or IPv6 address";

    default:
        return lookup->group->counts == NGX_HTTP_SCRUBBE_COUNT_ACCOUNT
                       && lookup->group->key_value == NULL
                   ? scrubbe_email_normalize(text, lookup->email)
                   : NULL;
    }
}


static void
read_key(ngx_http_scrubbe_call_t *call)
{
    lookup_t *lookup = call->flow;

    if (lookup->group->counts == NGX_HTTP_SCRUBBE_COUNT_OWNER) {
        lookup->subject =
            (scrubbe_subject_t){ SCRUBBE_BY_USER,
                                 scrubbe_handle_text(&lookup->user.handle) };
    }

    scrubbe_store_get_key(ngx_http_scrubbe_on_result(call, read_or_reset),
                          &lookup->key);
}


static void
read_or_reset(ngx_http_scrubbe_call_t *call)
{
    lookup_t *lookup = call->flow;
    scrubbe_counter_t *counter = &lookup->counter;

    *counter = ngx_http_scrubbe_group_counter(lookup->group);
    counter->peek = true;
    counter->takes_override =
        ngx_http_scrubbe_override_for(lookup->group, lookup->subject.kind);
    scrubbe_counter_override(counter, lookup->user.limits, lookup->key.limits);
    counter->limit = has_limit(lookup) ? counter->limit : 0;

    if (!scrubbe_store_name_counter(call->store, counter, lookup->subject)) {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);

    } else if (call->request->method == NGX_HTTP_DELETE) {
        scrubbe_store_reset_counter(
            ngx_http_scrubbe_on_success(call, answer_reset), counter);

    } else {
        scrubbe_store_ask(
            ngx_http_scrubbe_on_success(call, answer_read),
            &(scrubbe_question_t){ .counters = counter, .counter_count = 1 });
    }
}


static void
answer_read(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, "Counter", counter_json(call));
}


static void
answer_reset(ngx_http_scrubbe_call_t *call)
{
    lookup_t *lookup = call->flow;

    /* Only Redis's clock could say when the calendar's window ends. */
    lookup->counter.calendar = SCRUBBE_NO_CALENDAR;
    scrubbe_counter_set_unused(&lookup->counter);

    /* A key= value need not be UTF-8, and is then left out. */
    ngx_http_scrubbe_audit(
        call, "limit.reset", NULL,
        json_pack("{so so*}", "group", scrubbe_json_text(call->match.params[0]),
                  "subject", scrubbe_json_text(subject_of(call))));
    ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, "Counter reset",
                             counter_json(call));
}


static json_t *
counter_json(const ngx_http_scrubbe_call_t *call)
{
    const lookup_t *lookup = call->flow;
    const scrubbe_counter_t *counter = &lookup->counter;
    ngx_str_t kind = kind_names[lookup->subject.kind];
    bool is_key = lookup->key.hash.len > 0;

    /* clang-format off */
    return scrubbe_json_with(
        json_pack("{so so so* sI}",
                  "group", scrubbe_json_text(lookup->group->name),
                  "by", scrubbe_json_text(kind),
                  "ownerId", is_key ? scrubbe_json_text(lookup->user.id) : NULL,
                  "count", (json_int_t) counter->count),
        ngx_http_scrubbe_quota_json(counter, has_limit(lookup)));
    /* clang-format on */
}
