/* The servers that a worker knows, and whether each is up. */

#include "redis/client.h"

#define NODES_MAX   4096
#define BACKOFF_MIN 50
#define BACKOFF_MAX 500


bool
scrubbe_redis_node_is_sentinel(const scrubbe_redis_node_t *node)
{
    return node->seed && node->redis->settings.mode == SCRUBBE_REDIS_SENTINEL;
}


static void
set_name(scrubbe_redis_node_t *node)
{
    const scrubbe_redis_endpoint_t *at = &node->endpoint;
    u_char *end =
        ngx_sprintf(node->name_data, "Redis %sat ",
                    scrubbe_redis_node_is_sentinel(node) ? "Sentinel " : "");

    if (at->port == 0) {
        end = ngx_sprintf(end, "unix:%s", at->host);

    } else {
        end = ngx_sprintf(end, strchr(at->host, ':') ? "[%s]:%d" : "%s:%d",
                          at->host, (int) at->port);
    }

    node->name = scrubbe_text(node->name_data, end - node->name_data);
}


scrubbe_redis_node_t *
scrubbe_redis_node_add(scrubbe_redis_t *redis,
                       const scrubbe_redis_endpoint_t *at, bool seed)
{
    scrubbe_redis_node_t *node = redis->node_count < NODES_MAX
                                     ? ngx_calloc(sizeof(*node), redis->log)
                                     : NULL;

    if (node == NULL) {
        return NULL;
    }

    node->redis = redis;
    node->endpoint = *at;
    node->seed = seed;
    node->listed = true;
    set_name(node);

    for (ngx_uint_t lane = 0; lane < SCRUBBE_REDIS_LANES; lane++) {
        scrubbe_redis_link_init(&node->links[lane], node);
    }

    ngx_queue_insert_tail(&redis->nodes, &node->place);
    redis->node_count++;

    return node;
}


scrubbe_redis_node_t *
scrubbe_redis_node_next(scrubbe_redis_t *redis, scrubbe_redis_node_t *node)
{
    ngx_queue_t *next = node == NULL ? ngx_queue_head(&redis->nodes)
                                     : ngx_queue_next(&node->place);

    return next == ngx_queue_sentinel(&redis->nodes)
               ? NULL
               : ngx_queue_data(next, scrubbe_redis_node_t, place);
}


scrubbe_redis_node_t *
scrubbe_redis_node_get(scrubbe_redis_t *redis,
                       const scrubbe_redis_endpoint_t *endpoint)
{
    scrubbe_redis_node_t *node = NULL;

    while ((node = scrubbe_redis_node_next(redis, node)) != NULL) {
        if (node->endpoint.port == endpoint->port
            && strcmp(node->endpoint.host, endpoint->host) == 0)
        {
            node->listed = true;
            return node;
        }
    }

    return scrubbe_redis_node_add(redis, endpoint, false);
}


void
scrubbe_redis_node_want(scrubbe_redis_node_t *node)
{
    ngx_event_t *flush = &node->links[SCRUBBE_REDIS_LANE_MAIN].flush;

    if (!node->wanted) {
        node->wanted = true;
        ngx_post_event(flush, &ngx_posted_events);
    }
}


void
scrubbe_redis_node_up(scrubbe_redis_node_t *node)
{
    scrubbe_redis_t *redis = node->redis;
    ngx_uint_t level = node->down ? NGX_LOG_WARN : NGX_LOG_INFO;

    ngx_log_error(level, redis->log, 0, "scrubbe: %V is available",
                  &node->name);

    node->down = false;
    node->backoff = 0;

    /* Calls may be waiting to hear where to go. */
    scrubbe_redis_topology_tick(redis);
}


void
scrubbe_redis_node_down(scrubbe_redis_node_t *node, ngx_str_t reason)
{
    uint32_t checksum = ngx_crc32_long(reason.data, reason.len);

    if (!node->down || node->down_reason != checksum) {
        ngx_log_error(NGX_LOG_ERR, node->redis->log, 0,
                      "scrubbe: %V is unavailable: %V", &node->name, &reason);
    }

    node->down = true;
    node->down_reason = checksum;
    node->backoff = ngx_max(node->backoff * 2, BACKOFF_MIN);
    node->backoff = ngx_min(node->backoff, BACKOFF_MAX);

    for (ngx_uint_t lane = 0; lane < SCRUBBE_REDIS_LANES; lane++) {
        scrubbe_redis_link_t *link = &node->links[lane];

        scrubbe_redis_link_close(link);
        link->due = scrubbe_redis_clock(node->redis) + node->backoff;

        /* They fail, unless another node has taken over meanwhile. */
        scrubbe_redis_route_all(&link->waiting);
    }
}


void
scrubbe_redis_node_tick(scrubbe_redis_node_t *node)
{
    bool needed = node->seed || node->listed;

    for (ngx_uint_t lane = 0; lane < SCRUBBE_REDIS_LANES; lane++) {
        scrubbe_redis_link_tick(&node->links[lane]);
        needed = needed || scrubbe_redis_link_has_calls(&node->links[lane]);
    }

    if (!needed) {
        scrubbe_redis_node_free(node);
    }
}


void
scrubbe_redis_node_free(scrubbe_redis_node_t *node)
{
    scrubbe_redis_t *redis = node->redis;

    for (ngx_uint_t lane = 0; lane < SCRUBBE_REDIS_LANES; lane++) {
        scrubbe_redis_link_close(&node->links[lane]);
        scrubbe_redis_fail_all(&node->links[lane].waiting);
    }

    if (redis->topology.informant == node) {
        redis->topology.informant = NULL;
    }

    ngx_queue_remove(&node->place);
    redis->node_count--;
    ngx_free(node);
}
