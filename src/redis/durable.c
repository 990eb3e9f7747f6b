/*
 * wait=N: the replies to changes are held until replicas have them. One WAIT
 * is under way at a time, and covers all that were answered before it.
 *
 * From Redis 7.2, WAIT covers only the connection's own writes. A client's
 * retry may find its change made already, by a call that was never confirmed,
 * and write nothing. So a write of our own, the barrier, goes before each
 * WAIT: a replica that has it has everything earlier.
 */

#include "redis/client.h"

/* Short WAITs let later changes through, and show that the link is alive. */
#define WAITS_IN_TIMEOUT 4

/* Once a script has begun to write, Redis lets it go on at maxmemory. */
#define BARRIER_SCRIPT                                                         \
    "redis.call('DEL', KEYS[1]) "                                              \
    "redis.call('SET', KEYS[1], '') "                                          \
    "return redis.call('DEL', KEYS[1])"

#define BARRIER_KEY_MAX                                                        \
    (SCRUBBE_REDIS_PREFIX_MAX + sizeof("barrier:{}") + NGX_INT_T_LEN)

static void send_wait(scrubbe_redis_link_t *link);


/*
 * In a Cluster the key must lie on this node: in a slot that it owns or, as
 * it may own none yet, the one that it has just taken a change for. A slot
 * that is migrating away refuses it, so each barrier takes another.
 */
static ngx_str_t
barrier_key(scrubbe_redis_link_t *link, u_char out[BARRIER_KEY_MAX])
{
    scrubbe_redis_t *redis = link->redis;
    ngx_uint_t changed_slot = scrubbe_redis_first(&link->confirming)->target;

    for (;;) {
        const u_char *end =
            ngx_sprintf(out, "%Vbarrier:{%ui}", &redis->settings.prefix,
                        redis->barrier_tag++);
        ngx_str_t key = scrubbe_text(out, end - out);
        ngx_uint_t slot = scrubbe_redis_key_slot(key);

        if (!scrubbe_redis_is_cluster(redis)
            || redis->topology.owners[slot] == link->node
            || slot == changed_slot)
        {
            return key;
        }
    }
}


static void
give_up(scrubbe_redis_link_t *link, const redisReply *error)
{
    ngx_str_t text = scrubbe_redis_loggable_error(error);

    scrubbe_redis_log_error(link->redis, "%V cannot confirm a change: %V",
                            &link->node->name, &text);
    scrubbe_redis_fail_all(&link->confirming);
}


static void
on_barrier(scrubbe_redis_link_t *link, const redisReply *reply)
{
    link->barrier_missed = reply->type == REDIS_REPLY_ERROR;

    if (scrubbe_redis_is_error(reply, "MOVED")) {
        link->redis->topology.doubted = true;

    } else if (link->barrier_missed && !scrubbe_redis_is_error(reply, "ASK")) {
        give_up(link, reply);
    }
}


static void
on_wait(scrubbe_redis_link_t *link, const redisReply *reply)
{
    if (reply->type != REDIS_REPLY_INTEGER) {
        give_up(link, reply);

    } else if (!link->barrier_missed
               && reply->integer >= (long long) link->redis->settings.replicas)
    {
        while (!ngx_queue_empty(&link->confirming)) {
            scrubbe_redis_command_t *command =
                scrubbe_redis_first(&link->confirming);

            scrubbe_redis_settle(command, command->held_reply);
        }
    }

    /* What is left is tried again, until its own deadline takes it away. */
    link->wait_sent = false;
    send_wait(link);
}


static bool
send_barrier(scrubbe_redis_link_t *link)
{
    u_char key[BARRIER_KEY_MAX];
    const ngx_str_t argv[] = { ngx_string("EVAL"), ngx_string(BARRIER_SCRIPT),
                               ngx_string("1"), barrier_key(link, key) };
    scrubbe_redis_command_t *barrier = scrubbe_redis_link_ask(
        link, argv, scrubbe_array_size(argv), on_barrier);

    if (barrier == NULL) {
        return false;
    }

    barrier->asking = scrubbe_redis_is_cluster(link->redis);

    return true;
}


static void
send_wait(scrubbe_redis_link_t *link)
{
    const scrubbe_redis_settings_t *settings = &link->redis->settings;
    ngx_msec_t patience = settings->timeout / WAITS_IN_TIMEOUT + 1;
    u_char count[NGX_INT_T_LEN];
    u_char time[NGX_INT_T_LEN];
    const ngx_str_t argv[] = {
        ngx_string("WAIT"),
        scrubbe_text(count,
                     ngx_sprintf(count, "%ui", settings->replicas) - count),
        scrubbe_text(time, ngx_sprintf(time, "%M", patience) - time),
    };

    while (!ngx_queue_empty(&link->unconfirmed)) {
        scrubbe_redis_command_move(scrubbe_redis_first(&link->unconfirmed),
                                   &link->confirming);
    }

    link->wait_sent = !ngx_queue_empty(&link->confirming) && send_barrier(link)
                      && scrubbe_redis_link_ask(
                          link, argv, scrubbe_array_size(argv), on_wait);
}


void
scrubbe_redis_confirm(scrubbe_redis_link_t *link,
                      scrubbe_redis_command_t *command, redisReply *reply)
{
    command->held_reply = reply;
    scrubbe_redis_command_move(command, &link->unconfirmed);

    if (!link->wait_sent) {
        send_wait(link);
    }
}
