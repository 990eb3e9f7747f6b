/* The client's life cycle, its clock and its log. */

#include "redis/client.h"

#include "redis/tls.h"

#define TICK_INTERVAL_MAX 100
#define TICKS_IN_TIMEOUT  8
#define LOOKUPS_RUNNING   4
#define LOOKUPS_WAITING   4096
#define COMPLAINT_SECONDS 10


scrubbe_redis_t *
scrubbe_redis_create(ngx_conf_t *cf, const ngx_str_t *args, ngx_uint_t count)
{
    scrubbe_redis_t *redis = ngx_pcalloc(cf->pool, sizeof(*redis));

    if (redis == NULL
        || !scrubbe_redis_read_settings(cf, args, count, &redis->settings))
    {
        return NULL;
    }

    if (redis->settings.tls) {
        redis->tls = scrubbe_redis_tls_create(cf, redis->settings.ca_file);
        if (redis->tls == NULL) {
            return NULL;
        }
    }

    redis->lookups =
        scrubbe_work_queue_create(cf, LOOKUPS_RUNNING, LOOKUPS_WAITING);

    return redis->lookups == NULL ? NULL : redis;
}


void
scrubbe_redis_observe(scrubbe_redis_t *redis,
                      scrubbe_redis_observer_pt observer, void *data)
{
    redis->observer = observer;
    redis->observer_data = data;
}


ngx_str_t
scrubbe_redis_prefix(const scrubbe_redis_t *redis)
{
    return redis->settings.prefix;
}


bool
scrubbe_redis_is_cluster(const scrubbe_redis_t *redis)
{
    return redis->settings.mode == SCRUBBE_REDIS_CLUSTER;
}


bool
scrubbe_redis_same_slot(const scrubbe_redis_t *redis, ngx_str_t a, ngx_str_t b)
{
    return !scrubbe_redis_is_cluster(redis)
           || scrubbe_redis_key_slot(a) == scrubbe_redis_key_slot(b);
}


ngx_uint_t
scrubbe_redis_primaries(const scrubbe_redis_t *redis)
{
    return ngx_max(redis->topology.primary_count, 1);
}


bool
scrubbe_redis_lacks_primary(const scrubbe_redis_t *redis, ngx_uint_t primary)
{
    ngx_uint_t count = redis->topology.primary_count;

    return count > 0 && primary >= count;
}


bool
scrubbe_redis_primary_has(const scrubbe_redis_t *redis, ngx_uint_t primary,
                          ngx_str_t key)
{
    const scrubbe_redis_topology_t *topology = &redis->topology;

    return !scrubbe_redis_is_cluster(redis)
           || primary >= topology->primary_count
           || topology->owners[scrubbe_redis_key_slot(key)]
                  == topology->primaries[primary];
}


/* The tick reads it, so a gap of more than two ticks is the worker's doing. */
ngx_msec_t
scrubbe_redis_clock(scrubbe_redis_t *redis)
{
    ngx_msec_t gap = ngx_current_msec - redis->clock_read_at;

    redis->clock_read_at = ngx_current_msec;
    redis->clock += ngx_min(gap, redis->clock_step_max);

    return redis->clock;
}


static void
start_clock(scrubbe_redis_t *redis, const ngx_cycle_t *cycle)
{
    const ngx_core_conf_t *core =
        (ngx_core_conf_t *) ngx_get_conf(cycle->conf_ctx, ngx_core_module);

    redis->tick_interval = ngx_min(
        redis->settings.timeout / TICKS_IN_TIMEOUT + 1, TICK_INTERVAL_MAX);
    redis->clock_step_max = 2 * redis->tick_interval + core->timer_resolution;
    redis->clock = ngx_current_msec;
    redis->clock_read_at = ngx_current_msec;
}


void
scrubbe_redis_init_event(scrubbe_redis_t *redis, ngx_event_t *event,
                         ngx_event_handler_pt handler, void *data)
{
    event->handler = handler;
    event->data = data;
    event->log = redis->log;
    event->cancelable = 1;
}


void
scrubbe_redis_cancel_event(ngx_event_t *event)
{
    if (event->timer_set) {
        ngx_del_timer(event);
    }

    if (event->posted) {
        ngx_delete_posted_event(event);
    }
}


static bool
may_complain(scrubbe_redis_t *redis, uint32_t checksum)
{
    ngx_uint_t vacant = SCRUBBE_REDIS_COMPLAINTS;

    for (ngx_uint_t i = 0; i < SCRUBBE_REDIS_COMPLAINTS; i++) {
        if (redis->complaints[i].quiet_until <= ngx_time()) {
            vacant = i;

        } else if (redis->complaints[i].checksum == checksum) {
            return false;
        }
    }

    if (vacant == SCRUBBE_REDIS_COMPLAINTS) {
        return false;
    }

    redis->complaints[vacant].checksum = checksum;
    redis->complaints[vacant].quiet_until = ngx_time() + COMPLAINT_SECONDS;

    return true;
}


void
scrubbe_redis_log_error(scrubbe_redis_t *redis, const char *format, ...)
{
    u_char line[NGX_MAX_ERROR_STR];
    size_t length;
    va_list args;

    va_start(args, format);
    length = ngx_vslprintf(line, line + sizeof(line), format, args) - line;
    va_end(args);

    if (may_complain(redis, ngx_crc32_long(line, length))) {
        ngx_log_error(NGX_LOG_ERR, redis->log, 0, "scrubbe: %*s", length, line);
    }
}


void
scrubbe_redis_report_error(scrubbe_redis_t *redis, ngx_str_t error)
{
    scrubbe_redis_log_error(redis, "Redis answered: %V", &error);

    if (redis->observer != NULL) {
        redis->observer(redis->observer_data, false, 0);
    }
}


static void
on_tick(ngx_event_t *tick)
{
    scrubbe_redis_t *redis = tick->data;
    scrubbe_redis_node_t *next = scrubbe_redis_node_next(redis, NULL);

    (void) scrubbe_redis_clock(redis);

    while (next != NULL) {
        scrubbe_redis_node_t *node = next;

        next = scrubbe_redis_node_next(redis, node);
        scrubbe_redis_node_tick(node);
    }

    scrubbe_redis_topology_tick(redis);
    ngx_add_timer(tick, redis->tick_interval);
}


ngx_int_t
scrubbe_redis_start(scrubbe_redis_t *redis, ngx_cycle_t *cycle)
{
    /* The cache manager and loader serve no requests. */
    if (ngx_process != NGX_PROCESS_WORKER && ngx_process != NGX_PROCESS_SINGLE)
    {
        return NGX_OK;
    }

    redis->log = cycle->log;

    /* nginx would log every failed attempt; we log each change of state. */
    redis->socket_log = *cycle->log;
    redis->socket_log.log_level = NGX_LOG_ALERT;

    ngx_queue_init(&redis->nodes);
    ngx_queue_init(&redis->spares);
    start_clock(redis, cycle);
    scrubbe_redis_calls_start(redis);

    if (!scrubbe_redis_topology_start(redis, cycle->pool)) {
        return NGX_ERROR;
    }

    /* Makes the loop turn at once, and run the events posted so far. */
    scrubbe_redis_init_event(redis, &redis->tick, on_tick, redis);
    ngx_add_timer(&redis->tick, 0);

    return NGX_OK;
}


void
scrubbe_redis_stop(scrubbe_redis_t *redis)
{
    if (redis->log == NULL) {
        return;
    }

    while (redis->node_count > 0) {
        scrubbe_redis_node_free(scrubbe_redis_node_next(redis, NULL));
    }

    scrubbe_redis_calls_stop(redis);
    scrubbe_redis_free_spares(redis);
    scrubbe_redis_cancel_event(&redis->tick);
}
