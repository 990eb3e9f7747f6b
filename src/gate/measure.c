#include "gate/measure.h"
#include "gate/state.h"


static void
on_redis_command(void *data, bool answered, uint64_t microseconds)
{
    (void) data;
    scrubbe_measure_redis(answered, microseconds);
}


static void
on_password_queue(ngx_uint_t length)
{
    scrubbe_measure_queue(SCRUBBE_PASSWORD_QUEUE, length);
}


/* The one that was accepted, or else the one that would have decided. */
static scrubbe_credential_t
credential_of(const ngx_http_scrubbe_state_t *state)
{
    static const scrubbe_credential_t by_method[] = {
        [NGX_HTTP_SCRUBBE_BY_BEARER] = SCRUBBE_CREDENTIAL_BEARER,
        [NGX_HTTP_SCRUBBE_BY_KEY] = SCRUBBE_CREDENTIAL_KEY,
        [NGX_HTTP_SCRUBBE_BY_COOKIE] = SCRUBBE_CREDENTIAL_COOKIE,
    };
    const ngx_http_scrubbe_caller_t *caller =
        state->caller != NULL ? state->caller : state->last_tried;

    if (caller != NULL) {
        return by_method[caller->method];
    }

    if (state->bearer.count > 0) {
        return SCRUBBE_CREDENTIAL_BEARER;
    }

    return state->api_key.count > 0 ? SCRUBBE_CREDENTIAL_KEY
                                    : SCRUBBE_CREDENTIAL_NONE;
}


static void
on_request_ended(const ngx_http_scrubbe_state_t *state)
{
    ngx_http_scrubbe_outcome_t outcome = ngx_http_scrubbe_final_outcome(state);
    ngx_http_scrubbe_group_set_t over = state->over;

    if (outcome == SCRUBBE_UNDECIDED) {
        return;
    }

    scrubbe_measure_request(credential_of(state), outcome);

    if (state->used_leases && !state->asked_redis) {
        scrubbe_measure_leased_request();
    }

    /* A logout is let through over any limit, and is neither of these. */
    if (outcome != SCRUBBE_LIMITED && outcome != SCRUBBE_LIMITED_DRY_RUN) {
        return;
    }

    for (ngx_uint_t group = 0; over != 0; group++, over >>= 1) {
        if (over & 1) {
            scrubbe_measure_excess(group, outcome == SCRUBBE_LIMITED_DRY_RUN);
        }
    }
}


ngx_int_t
ngx_http_scrubbe_add_metrics(ngx_conf_t *cf)
{
    ngx_http_scrubbe_main_conf_t *conf =
        ngx_http_conf_get_module_main_conf(cf, ngx_http_scrubbe_module);
    ngx_str_t statuses[SCRUBBE_OUTCOME_COUNT];
    ngx_str_t groups[NGX_HTTP_SCRUBBE_GROUPS_MAX + 2];

    if (!conf->needs_metrics) {
        return NGX_OK;
    }

    for (ngx_uint_t i = 0; i < SCRUBBE_OUTCOME_COUNT; i++) {
        statuses[i] = ngx_http_scrubbe_outcomes[i].word;
    }

    for (ngx_uint_t i = 0; i < conf->groups.count; i++) {
        groups[i] = conf->groups.list[i].name;
    }

    groups[ngx_http_scrubbe_failed_key_label(&conf->groups)] =
        conf->groups.failed_key.name;
    groups[ngx_http_scrubbe_usage_label(&conf->groups)] =
        conf->groups.usage.name;

    conf->request_observer = on_request_ended;
    scrubbe_redis_observe(conf->redis, on_redis_command, NULL);

    if (conf->passwords != NULL) {
        scrubbe_work_queue_observe(conf->passwords, on_password_queue);
    }

    conf->metrics = scrubbe_metrics_create(
        cf, (scrubbe_label_t){ statuses, SCRUBBE_OUTCOME_COUNT },
        (scrubbe_label_t){ groups, conf->groups.count + 2 });

    return conf->metrics != NULL ? NGX_OK : NGX_ERROR;
}
