#include "conf/groups.h"
#include "conf/group_options.h"

#include "text/scan.h"

#define MINUTE ((time_t) 60)
#define HOUR   (60 * MINUTE)
#define DAY    (24 * HOUR)

#define has_variables(group)                                                   \
    ((group)->limit_value != NULL || (group)->key_value != NULL)

#define BUILT_IN(group, by, requests, seconds)                                 \
    {                                                                          \
        .name = ngx_string(group), .counts = NGX_HTTP_SCRUBBE_COUNT_##by,      \
        .algorithm = &scrubbe_fixed_window, .limit = (requests),               \
        .window = (seconds)                                                    \
    }

/* In the order of their bits. */
static const ngx_http_scrubbe_group_t built_in[] = {
    BUILT_IN("global", CALLER, 200, 15 * MINUTE),
    BUILT_IN("auth", ADDRESS, 10, 15 * MINUTE),
    BUILT_IN("email", ADDRESS, 3, MINUTE),
    BUILT_IN("api_key", CALLER, 100, MINUTE),
    BUILT_IN("recovery", ADDRESS, 10, 15 * MINUTE),
    BUILT_IN("recipient", ACCOUNT, 3, MINUTE),
    BUILT_IN("recipient_daily", ACCOUNT, 20, DAY),
    BUILT_IN("failed_login", ACCOUNT, 100, HOUR),
};

static const ngx_http_scrubbe_group_t reserve =
    BUILT_IN("scrubbe.reserve", SESSION, 20, 15 * MINUTE);

static const ngx_http_scrubbe_group_t failed_key =
    BUILT_IN("scrubbe.failed_key", ADDRESS, 100, HOUR);

static const ngx_http_scrubbe_group_t usage =
    BUILT_IN("scrubbe.usage", CALLER, 60, MINUTE);

/* One check has room for a location's groups and those that a route adds. */
#define LISTED_MAX (SCRUBBE_COUNTERS_MAX - scrubbe_array_size(built_in))


void
ngx_http_scrubbe_groups_init(ngx_http_scrubbe_groups_t *groups)
{
    ngx_memcpy(groups->list, built_in, sizeof(built_in));
    groups->count = scrubbe_array_size(built_in);
    groups->reserve = reserve;
    groups->failed_key = failed_key;
    groups->usage = usage;
}


static ngx_uint_t
index_of(const ngx_http_scrubbe_groups_t *groups, ngx_str_t name)
{
    ngx_uint_t i = 0;

    while (i < groups->count && !scrubbe_text_equal(groups->list[i].name, name))
    {
        i++;
    }

    return i;
}


const ngx_http_scrubbe_group_t *
ngx_http_scrubbe_find_group(const ngx_http_scrubbe_groups_t *groups,
                            ngx_str_t name)
{
    ngx_uint_t index = index_of(groups, name);

    if (scrubbe_text_equal(name, reserve.name)) {
        return &groups->reserve;
    }

    if (scrubbe_text_equal(name, failed_key.name)) {
        return &groups->failed_key;
    }

    if (scrubbe_text_equal(name, usage.name)) {
        return &groups->usage;
    }

    return index < groups->count ? &groups->list[index] : NULL;
}


static void
note_former_window(const ngx_http_scrubbe_groups_t *running,
                   ngx_http_scrubbe_group_t *group)
{
    const ngx_http_scrubbe_group_t *old =
        ngx_http_scrubbe_find_group(running, group->name);

    /* Only between two plain windows does the time left tell a count's age. */
    if (old == NULL || old->calendar != SCRUBBE_NO_CALENDAR
        || group->calendar != SCRUBBE_NO_CALENDAR
        || old->algorithm == &scrubbe_gcra || group->algorithm == &scrubbe_gcra)
    {
        return;
    }

    if (old->window > group->window) {
        group->former_window = old->window;
        group->former_until = ngx_time() + old->window;

    } else if (old->window == group->window) {
        group->former_window = old->former_window;
        group->former_until = old->former_until;
    }
}


/* The master frees a configuration only after the next has taken over. */
void
ngx_http_scrubbe_groups_take_over(ngx_http_scrubbe_groups_t *groups)
{
    static const ngx_http_scrubbe_groups_t *running;

    if (running != NULL && groups != NULL) {
        for (ngx_uint_t i = 0; i < groups->count; i++) {
            note_former_window(running, &groups->list[i]);
        }

        note_former_window(running, &groups->reserve);
        note_former_window(running, &groups->failed_key);
        note_former_window(running, &groups->usage);
    }

    running = groups;
}


/* By the gateway's clock. A window's counter learns it from Redis's. */
static time_t
length_of_month(void)
{
    time_t now = ngx_time();
    ngx_tm_t today, later;

    ngx_gmtime(now, &today);
    ngx_gmtime(now + (32 - today.ngx_tm_mday) * DAY, &later);

    return (32 - later.ngx_tm_mday) * DAY;
}


scrubbe_counter_t
ngx_http_scrubbe_group_counter(const ngx_http_scrubbe_group_t *group)
{
    time_t former =
        ngx_time() <= group->former_until ? group->former_window : 0;
    time_t window = group->calendar == SCRUBBE_CALENDAR_MONTH
                        ? length_of_month()
                        : group->window;

    return (scrubbe_counter_t){
        .group = group->name,
        .algorithm = group->algorithm,
        .limit = group->limit,
        .burst = group->burst,
        .cost = 1,
        .is_leasable = ngx_http_scrubbe_counts_callers(group)
                       && group->algorithm != &scrubbe_gcra
                       && group->key_value == NULL
                       && group->charge_value == NULL,
        .window = (int64_t) window * 1000,
        .former_window = (int64_t) former * 1000,

        /* An even rate has no start, so only the window's length matters. */
        .calendar = group->algorithm != &scrubbe_gcra ? group->calendar
                                                      : SCRUBBE_NO_CALENDAR,
    };
}


scrubbe_override_t
ngx_http_scrubbe_override_for(const ngx_http_scrubbe_group_t *group,
                              scrubbe_subject_kind_t kind)
{
    if (!ngx_http_scrubbe_counts_callers(group) || group->key_value != NULL) {
        return SCRUBBE_NO_OVERRIDE;
    }

    return kind == SCRUBBE_BY_KEY    ? SCRUBBE_KEYS_OVERRIDE
           : kind == SCRUBBE_BY_USER ? SCRUBBE_USERS_OVERRIDE
                                     : SCRUBBE_NO_OVERRIDE;
}


bool
ngx_http_scrubbe_is_group_name(ngx_str_t name)
{
    return name.len > 0 && name.len <= SCRUBBE_GROUP_NAME_MAX
           && scrubbe_text_is_alphanumeric(name, "_-")
           && !scrubbe_text_equal(name, scrubbe_literal("off"));
}


static char *
declare_group(ngx_conf_t *cf, ngx_http_scrubbe_group_t *group, ngx_str_t name)
{
    if (group->declared) {
        return scrubbe_conf_error(
            cf, "duplicate limit group \"%V\": keep one of the two", &name);
    }

    group->name = name;
    group->algorithm = &scrubbe_fixed_window;
    group->declared = true;

    if (!ngx_http_scrubbe_read_group_options(cf, group)) {
        return NGX_CONF_ERROR;
    }

    if (group->window == 0 || (group->limit == 0 && !group->limit_value)) {
        return scrubbe_conf_error(cf,
                                  "limit group \"%V\" needs both limit= and "
                                  "window=, such as limit=100 window=1m",
                                  &name);
    }

    return NGX_CONF_OK;
}


/* For a group that is in no set, and so cannot wait for an identity. */
static char *
declare_fixed_group(ngx_conf_t *cf, ngx_http_scrubbe_group_t *group,
                    const char *by)
{
    if (declare_group(cf, group, group->name) != NGX_CONF_OK) {
        return NGX_CONF_ERROR;
    }

    if (has_variables(group)) {
        return scrubbe_conf_error(cf,
                                  "limit group \"%V\" counts by %s: give it "
                                  "a number as its limit, and no key=",
                                  &group->name, by);
    }

    return NGX_CONF_OK;
}


char *
ngx_http_scrubbe_set_limit_group(ngx_conf_t *cf, ngx_command_t *cmd, void *data)
{
    ngx_http_scrubbe_groups_t *groups = scrubbe_conf_field(data, cmd);
    const ngx_str_t *args = cf->args->elts;
    ngx_uint_t index = index_of(groups, args[1]);

    if (scrubbe_text_equal(args[1], reserve.name)) {
        return declare_fixed_group(cf, &groups->reserve, "login");
    }

    if (scrubbe_text_equal(args[1], failed_key.name)) {
        return declare_fixed_group(cf, &groups->failed_key, "IP address");
    }

    if (scrubbe_text_equal(args[1], usage.name)) {
        return declare_fixed_group(cf, &groups->usage, "caller");
    }

    if (!ngx_http_scrubbe_is_group_name(args[1])) {
        return scrubbe_conf_error(cf,
                                  "invalid group name \"%V\": use up to %d "
                                  "letters, digits, \"_\" and \"-\", other "
                                  "than \"off\"",
                                  &args[1], SCRUBBE_GROUP_NAME_MAX);
    }

    if (index == NGX_HTTP_SCRUBBE_GROUPS_MAX) {
        return scrubbe_conf_error(cf,
                                  "too many limit groups: with the built-in "
                                  "ones, there may be %d",
                                  NGX_HTTP_SCRUBBE_GROUPS_MAX);
    }

    if (declare_group(cf, &groups->list[index], args[1]) != NGX_CONF_OK) {
        return NGX_CONF_ERROR;
    }

    groups->count = ngx_max(groups->count, index + 1);

    if (has_variables(&groups->list[index])) {
        groups->with_variables |= ngx_http_scrubbe_group_bit(index);
    }

    if (groups->list[index].cost_value != NULL) {
        groups->with_cost |= ngx_http_scrubbe_group_bit(index);
    }

    if (groups->list[index].charge_value != NULL) {
        groups->with_charge |= ngx_http_scrubbe_group_bit(index);
    }

    return NGX_CONF_OK;
}


char *
ngx_http_scrubbe_set_limit(ngx_conf_t *cf, ngx_command_t *cmd, void *data)
{
    ngx_http_scrubbe_limits_t *limits = scrubbe_conf_field(data, cmd);
    const ngx_str_t *args = cf->args->elts;
    ngx_uint_t count = cf->args->nelts - 1;

    if (limits->names != NULL) {
        return "is duplicate: name all groups in one";
    }

    if (count > LISTED_MAX) {
        return scrubbe_conf_error(cf, "too many groups: name at most %uz",
                                  LISTED_MAX);
    }

    limits->origin = ngx_http_scrubbe_origin(cf);
    limits->names = ngx_array_create(cf->pool, count, sizeof(ngx_str_t));
    if (limits->names == NULL) {
        return NGX_CONF_ERROR;
    }

    if (count > 1 || !scrubbe_text_equal(args[1], scrubbe_literal("off"))) {
        ngx_memcpy(limits->names->elts, &args[1], count * sizeof(ngx_str_t));
        limits->names->nelts = count;
    }

    return NGX_CONF_OK;
}


static char *
add_group(ngx_conf_t *cf, const ngx_http_scrubbe_groups_t *groups,
          ngx_http_scrubbe_limits_t *limits, const ngx_str_t *name)
{
    ngx_uint_t index = index_of(groups, *name);

    if (scrubbe_text_equal(*name, reserve.name)
        || scrubbe_text_equal(*name, usage.name))
    {
        return ngx_http_scrubbe_error_at(
            cf, &limits->origin,
            "\"scrubbe_api\" applies limit group \"%V\" by itself: remove it "
            "here",
            name);
    }

    if (scrubbe_text_equal(*name, failed_key.name)) {
        return ngx_http_scrubbe_error_at(cf, &limits->origin,
                                         "limit group \"%V\" applies wherever "
                                         "keys are taken: remove it here",
                                         name);
    }

    if (index == groups->count) {
        return ngx_http_scrubbe_error_at(
            cf, &limits->origin,
            "unknown limit group \"%V\": declare it with "
            "\"scrubbe_limit_group NAME limit=N window=TIME\"",
            name);
    }

    if (groups->list[index].counts == NGX_HTTP_SCRUBBE_COUNT_ACCOUNT) {
        return ngx_http_scrubbe_error_at(
            cf, &limits->origin,
            "limit group \"%V\" counts by the email address in a request to "
            "\"scrubbe_api auth\", which applies it by itself: remove it here",
            name);
    }

    limits->groups |= ngx_http_scrubbe_group_bit(index);

    return NGX_CONF_OK;
}


char *
ngx_http_scrubbe_merge_limits(ngx_conf_t *cf,
                              const ngx_http_scrubbe_groups_t *groups,
                              const ngx_http_scrubbe_limits_t *parent,
                              ngx_http_scrubbe_limits_t *limits,
                              bool on_by_default)
{
    const ngx_str_t *names;

    if (limits->names == NULL) {
        *limits = *parent;
    }

    limits->groups = 0;

    if (limits->names == NULL) {
        if (on_by_default) {
            limits->groups = NGX_HTTP_SCRUBBE_GLOBAL | NGX_HTTP_SCRUBBE_API_KEY;
        }

        return NGX_CONF_OK;
    }

    names = limits->names->elts;

    for (ngx_uint_t i = 0; i < limits->names->nelts; i++) {
        if (add_group(cf, groups, limits, &names[i]) != NGX_CONF_OK) {
            return NGX_CONF_ERROR;
        }
    }

    return NGX_CONF_OK;
}
