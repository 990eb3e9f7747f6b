/* GET limits in the admin API: the limit groups that a location can name. */

#include "api/answer.h"
#include "api/steps.h"

static const char *const subject_names[] = {
    [NGX_HTTP_SCRUBBE_COUNT_CALLER] = "caller",
    [NGX_HTTP_SCRUBBE_COUNT_OWNER] = "owner",
    [NGX_HTTP_SCRUBBE_COUNT_ADDRESS] = "address",
    [NGX_HTTP_SCRUBBE_COUNT_ACCOUNT] = "email",
    [NGX_HTTP_SCRUBBE_COUNT_SESSION] = "value", /* only the reserve */
};

static const char *const calendar_names[] = {
    [SCRUBBE_NO_CALENDAR] = NULL,
    [SCRUBBE_CALENDAR_DAY] = "day",
    [SCRUBBE_CALENDAR_MONTH] = "month",
};

static void list_groups(ngx_http_scrubbe_call_t *call);
static json_t *group_json(const ngx_http_scrubbe_group_t *group, bool in_use);

const ngx_http_scrubbe_route_t ngx_http_scrubbe_group_list_routes[] = {
    { .methods = NGX_HTTP_GET,
      .path = "limits",
      .audience = NGX_HTTP_SCRUBBE_FOR_ADMINS,
      .overrides_refusal = ngx_http_scrubbe_is_only_uncounted,
      .handler = list_groups },

    { .path = NULL },
};


static void
list_groups(ngx_http_scrubbe_call_t *call)
{
    const ngx_http_scrubbe_groups_t *groups = &call->conf->groups;
    json_t *items = json_array();

    for (ngx_uint_t i = 0; items != NULL && i < groups->count; i++) {
        bool in_use = (groups->in_use & ngx_http_scrubbe_group_bit(i)) != 0;

        items =
            scrubbe_json_append(items, group_json(&groups->list[i], in_use));
    }

    ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, "Limit groups", items);
}


static json_t *
group_json(const ngx_http_scrubbe_group_t *group, bool in_use)
{
    const char *calendar = calendar_names[group->calendar];

    /* clang-format off */
    return json_pack(
        "{so ss so so ss? sb}",
        "group", scrubbe_json_text(group->name),
        "by", group->key_value ? "value" : subject_names[group->counts],
        "limit", group->limit_value ? json_null() : json_integer(group->limit),
        "window", calendar ? json_null() : json_integer(group->window),
        "calendar", calendar,
        "inUse", in_use);
    /* clang-format on */
}
