/*
 * Which node has which keys. One Sentinel or Cluster node, the informant, is
 * asked at intervals, and more often while something is wrong. Another takes
 * its place when it cannot help.
 */

#include "redis/client.h"

#define SENTINEL_INTERVAL 500
#define CLUSTER_INTERVAL  5000
#define TROUBLE_INTERVAL  200

/* Each primary of a Cluster has a slot at least. */
#define owner_count(redis)                                                     \
    (scrubbe_redis_is_cluster(redis) ? SCRUBBE_REDIS_SLOTS : 1)


static void
forget_owners(scrubbe_redis_t *redis)
{
    scrubbe_redis_node_t *node = NULL;

    while ((node = scrubbe_redis_node_next(redis, node)) != NULL) {
        node->listed = false;
    }

    ngx_memzero(redis->topology.owners,
                owner_count(redis) * sizeof(scrubbe_redis_node_t *));
}


static bool
is_primary(const scrubbe_redis_topology_t *topology,
           const scrubbe_redis_node_t *node)
{
    for (ngx_uint_t i = topology->primary_count; i > 0; i--) {
        if (topology->primaries[i - 1] == node) {
            return true;
        }
    }

    return false;
}


static void
adopt_owners(scrubbe_redis_t *redis)
{
    scrubbe_redis_topology_t *topology = &redis->topology;

    topology->primary_count = 0;
    topology->refusals = 0;

    for (ngx_uint_t slot = 0; slot < owner_count(redis); slot++) {
        scrubbe_redis_node_t *owner = topology->owners[slot];

        if (owner != NULL && !is_primary(topology, owner)) {
            topology->primaries[topology->primary_count++] = owner;
            scrubbe_redis_node_want(owner);
        }
    }

    scrubbe_redis_route_all(&redis->parked);
}


static void
reject_answer(scrubbe_redis_link_t *link, const redisReply *reply,
              const char *otherwise)
{
    scrubbe_redis_t *redis = link->redis;
    ngx_str_t reason = reply->type == REDIS_REPLY_ERROR
                           ? scrubbe_redis_loggable_error(reply)
                           : scrubbe_text_of(otherwise);

    scrubbe_redis_log_error(redis, "%V names no primary: %V", &link->node->name,
                            &reason);
    redis->topology.refusals++;
}


static void
on_primary(scrubbe_redis_link_t *link, const redisReply *reply)
{
    scrubbe_redis_t *redis = link->redis;
    const scrubbe_redis_node_t *former = redis->topology.owners[0];
    scrubbe_redis_endpoint_t endpoint;
    scrubbe_redis_node_t *primary;

    if (!scrubbe_redis_parse_primary(reply, &endpoint)) {
        reject_answer(link, reply,
                      "it monitors none under the name in \"sentinel=\"");
        return;
    }

    forget_owners(redis);
    primary = scrubbe_redis_node_get(redis, &endpoint);
    redis->topology.owners[0] = primary;

    if (primary != NULL && former != NULL && primary != former) {
        ngx_log_error(NGX_LOG_WARN, redis->log, 0,
                      "scrubbe: %V is the primary now", &primary->name);
    }

    adopt_owners(redis);
}


/* Replicas are noted too: one may be the only node left to ask. */
static void
learn_range(scrubbe_redis_link_t *link, const redisReply *entry)
{
    scrubbe_redis_t *redis = link->redis;
    scrubbe_redis_node_t *primary = NULL;
    scrubbe_redis_range_t range;

    if (!scrubbe_redis_parse_range(entry, &range)) {
        return;
    }

    for (ngx_uint_t i = 0; i < range.node_count; i++) {
        scrubbe_redis_endpoint_t endpoint;

        if (scrubbe_redis_parse_range_node(entry, i, &link->node->endpoint,
                                           &endpoint)) {
            scrubbe_redis_node_t *node =
                scrubbe_redis_node_get(redis, &endpoint);

            primary = i == 0 ? node : primary;
        }
    }

    for (ngx_uint_t slot = range.first; slot <= range.last; slot++) {
        redis->topology.owners[slot] = primary;
    }
}


static void
on_slots(scrubbe_redis_link_t *link, const redisReply *reply)
{
    if (reply->type != REDIS_REPLY_ARRAY || reply->elements == 0) {
        reject_answer(link, reply, "its Cluster has no slots assigned");
        return;
    }

    forget_owners(link->redis);

    for (size_t i = 0; i < reply->elements; i++) {
        learn_range(link, reply->element[i]);
    }

    adopt_owners(link->redis);
}


static bool
may_inform(const scrubbe_redis_node_t *node)
{
    return node->seed
           || (node->listed && scrubbe_redis_is_cluster(node->redis));
}


static bool
can_inform(const scrubbe_redis_node_t *node)
{
    return node != NULL && may_inform(node)
           && node->links[SCRUBBE_REDIS_LANE_MAIN].state == SCRUBBE_REDIS_READY;
}


/* The next in turn that is connected; without one, all are called upon. */
static scrubbe_redis_node_t *
next_informant(scrubbe_redis_t *redis)
{
    scrubbe_redis_node_t *node = redis->topology.informant;

    for (ngx_uint_t i = 0; i <= redis->node_count; i++) {
        node = scrubbe_redis_node_next(redis, node);

        if (can_inform(node)) {
            return node;
        }
    }

    for (node = NULL; (node = scrubbe_redis_node_next(redis, node)) != NULL;) {
        if (may_inform(node)) {
            scrubbe_redis_node_want(node);
        }
    }

    return NULL;
}


static void
ask(scrubbe_redis_t *redis, scrubbe_redis_node_t *informant)
{
    scrubbe_redis_link_t *link = &informant->links[SCRUBBE_REDIS_LANE_MAIN];
    const ngx_str_t slots[] = { ngx_string("CLUSTER"), ngx_string("SLOTS") };
    const ngx_str_t primary[] = { ngx_string("SENTINEL"),
                                  ngx_string("GET-MASTER-ADDR-BY-NAME"),
                                  redis->settings.primary_name };

    redis->topology.asked_at = scrubbe_redis_clock(redis);
    redis->topology.doubted = false;

    if (scrubbe_redis_is_cluster(redis)) {
        (void) scrubbe_redis_link_ask(link, slots, scrubbe_array_size(slots),
                                      on_slots);
    } else {
        (void) scrubbe_redis_link_ask(link, primary,
                                      scrubbe_array_size(primary), on_primary);
    }
}


static bool
is_in_trouble(const scrubbe_redis_topology_t *topology)
{
    for (ngx_uint_t i = 0; i < topology->primary_count; i++) {
        if (topology->primaries[i]->down) {
            return true;
        }
    }

    return topology->doubted || topology->primary_count == 0
           || topology->refusals > 0;
}


void
scrubbe_redis_topology_tick(scrubbe_redis_t *redis)
{
    scrubbe_redis_topology_t *topology = &redis->topology;
    bool trouble = is_in_trouble(topology);
    ngx_msec_t interval =
        scrubbe_redis_is_cluster(redis) ? CLUSTER_INTERVAL : SENTINEL_INTERVAL;

    if (redis->settings.mode == SCRUBBE_REDIS_SINGLE
        || !scrubbe_redis_is_due(redis,
                                 topology->asked_at
                                     + (trouble ? TROUBLE_INTERVAL : interval)))
    {
        return;
    }

    if (trouble || !can_inform(topology->informant)) {
        topology->informant = next_informant(redis);
    }

    if (topology->informant != NULL) {
        ask(redis, topology->informant);
    }
}


bool
scrubbe_redis_topology_is_coming(scrubbe_redis_t *redis)
{
    scrubbe_redis_node_t *node = NULL;

    if (redis->topology.primary_count > 0
        || redis->topology.refusals >= redis->settings.seed_count)
    {
        return false;
    }

    while ((node = scrubbe_redis_node_next(redis, node)) != NULL) {
        if (node->seed && !node->down) {
            return true;
        }
    }

    return false;
}


bool
scrubbe_redis_topology_start(scrubbe_redis_t *redis, ngx_pool_t *pool)
{
    scrubbe_redis_topology_t *topology = &redis->topology;
    size_t size = owner_count(redis) * sizeof(scrubbe_redis_node_t *);

    topology->asked_at = scrubbe_redis_clock(redis) - TROUBLE_INTERVAL;
    topology->owners = ngx_pcalloc(pool, size);
    topology->primaries = ngx_palloc(pool, size);

    if (topology->owners == NULL || topology->primaries == NULL) {
        return false;
    }

    /* All at once, so that one that hangs delays nothing. */
    for (ngx_uint_t i = 0; i < redis->settings.seed_count; i++) {
        scrubbe_redis_node_t *seed =
            scrubbe_redis_node_add(redis, &redis->settings.seeds[i], true);

        if (seed == NULL) {
            return false;
        }

        scrubbe_redis_node_want(seed);
    }

    if (redis->settings.mode == SCRUBBE_REDIS_SINGLE) {
        topology->owners[0] = scrubbe_redis_node_next(redis, NULL);
        adopt_owners(redis);
    }

    return true;
}
