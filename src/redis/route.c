/*
 * Where a command goes. It is sent again only after an error that Redis gives
 * before the command has changed anything.
 */

#include "redis/client.h"

#define PARKING_TIME 10

/* More mean that nodes disagree, and need a moment. */
#define PROMPT_RESENDS 4


static void
park(scrubbe_redis_command_t *command)
{
    scrubbe_redis_t *redis = command->redis;

    scrubbe_redis_command_move(command, &redis->parked);

    if (!redis->unpark.timer_set) {
        ngx_add_timer(&redis->unpark, PARKING_TIME);
    }
}


static void
send_to(scrubbe_redis_node_t *node, scrubbe_redis_command_t *command)
{
    if (node == NULL || node->down) {
        command->redis->topology.doubted = true;
        scrubbe_redis_fail(command);
        return;
    }

    scrubbe_redis_link_send(&node->links[command->lane], command);
}


void
scrubbe_redis_route(scrubbe_redis_command_t *command)
{
    const scrubbe_redis_topology_t *topology = &command->redis->topology;

    command->asking = false;

    if (scrubbe_redis_topology_is_coming(command->redis)) {
        park(command);

    } else if (command->script != NULL) {
        send_to(topology->owners[command->target], command);

    } else if (command->target < topology->primary_count) {
        send_to(topology->primaries[command->target], command);

    } else {
        scrubbe_redis_fail(command);
    }
}


void
scrubbe_redis_route_all(ngx_queue_t *commands)
{
    ngx_queue_t batch;

    if (ngx_queue_empty(commands)) {
        return;
    }

    /* Routing may put them back where they were. */
    ngx_queue_init(&batch);
    ngx_queue_add(&batch, commands);
    ngx_queue_init(commands);

    while (!ngx_queue_empty(&batch)) {
        scrubbe_redis_route(scrubbe_redis_first(&batch));
    }
}


/* MOVED is for good; ASK is for this command, while its slot migrates. */
static bool
follow_redirect(scrubbe_redis_link_t *link, scrubbe_redis_command_t *command,
                const redisReply *error)
{
    scrubbe_redis_t *redis = link->redis;
    bool moved = scrubbe_redis_is_error(error, "MOVED");
    scrubbe_redis_endpoint_t endpoint;
    scrubbe_redis_node_t *node;
    ngx_uint_t slot;

    if (!scrubbe_redis_is_cluster(redis)
        || !(moved || scrubbe_redis_is_error(error, "ASK"))
        || !scrubbe_redis_parse_redirect(error, &link->node->endpoint, &slot,
                                         &endpoint))
    {
        return false;
    }

    node = scrubbe_redis_node_get(redis, &endpoint);

    if (moved) {
        redis->topology.owners[slot] = node;
        redis->topology.doubted = true;
    }

    if (++command->resends > PROMPT_RESENDS) {
        command->resends = 0;
        park(command);
        return true;
    }

    command->asking = !moved;
    send_to(node, command);

    return true;
}


/* Before Redis 7, a script wraps the error of its first write. */
static bool
is_read_only(const redisReply *error)
{
    return scrubbe_redis_is_error(error, "READONLY")
           || scrubbe_text_contains(scrubbe_redis_reply_text(error),
                                    scrubbe_literal(" -READONLY "));
}


static bool
is_out_of_service(const redisReply *error)
{
    return scrubbe_redis_is_error(error, "LOADING")
           || scrubbe_redis_is_error(error, "BUSY")
           || scrubbe_redis_is_error(error, "MASTERDOWN")
           || scrubbe_redis_is_error(error, "NOAUTH");
}


void
scrubbe_redis_route_error(scrubbe_redis_link_t *link,
                          scrubbe_redis_command_t *command,
                          const redisReply *error)
{
    scrubbe_redis_t *redis = link->redis;
    ngx_str_t text = scrubbe_redis_loggable_error(error);

    if (scrubbe_redis_is_error(error, "NOSCRIPT") && !command->with_source) {
        command->with_source = true;
        scrubbe_redis_link_send(link, command);
        return;
    }

    if (follow_redirect(link, command, error)) {
        return;
    }

    /* Lasts until the slot has migrated, if one of the keys does not exist. */
    if (scrubbe_redis_is_error(error, "TRYAGAIN")) {
        park(command);
        return;
    }

    if (is_out_of_service(error)) {
        scrubbe_redis_fail(command);
        scrubbe_redis_link_refused(link, error);
        return;
    }

    /* A new connection may lead to the new primary, under the same name. */
    if (is_read_only(error)) {
        scrubbe_redis_log_error(redis, "%V has become a replica",
                                &link->node->name);
        link->state = SCRUBBE_REDIS_DRAINING;
        redis->topology.doubted = true;
        park(command);
        return;
    }

    if (scrubbe_redis_is_error(error, "CLUSTERDOWN")) {
        redis->topology.doubted = true;
    }

    scrubbe_redis_log_error(redis, "%V answered: %V", &link->node->name, &text);
    scrubbe_redis_fail(command);
}
