/* The life of one connection: when it opens, and what its end means. */

#include "redis/client.h"

#define HEARTBEAT_INTERVAL 1000
#define REASON_MAX         256


static bool
is_main(const scrubbe_redis_link_t *link)
{
    return link == &link->node->links[SCRUBBE_REDIS_LANE_MAIN];
}


static void
dial_if_needed(scrubbe_redis_link_t *link)
{
    bool needed = !ngx_queue_empty(&link->waiting)
                  || (is_main(link) && link->node->wanted);

    if (needed
        && (!link->node->down || scrubbe_redis_is_due(link->redis, link->due)))
    {
        scrubbe_redis_dial(link);
    }
}


/* Posted events run last in a turn of the loop, after every request's. */
static void
on_flush(ngx_event_t *flush)
{
    scrubbe_redis_link_t *link = flush->data;

    if (link->state == SCRUBBE_REDIS_CLOSED) {
        dial_if_needed(link);

    } else if (link->state >= SCRUBBE_REDIS_GREETING) {
        scrubbe_redis_wire_write(link);
    }
}


void
scrubbe_redis_link_init(scrubbe_redis_link_t *link, scrubbe_redis_node_t *node)
{
    link->redis = node->redis;
    link->node = node;
    scrubbe_redis_init_event(link->redis, &link->flush, on_flush, link);
    ngx_queue_init(&link->controls);
    ngx_queue_init(&link->waiting);
    ngx_queue_init(&link->sent);
    ngx_queue_init(&link->unconfirmed);
    ngx_queue_init(&link->confirming);
}


void
scrubbe_redis_link_send(scrubbe_redis_link_t *link,
                        scrubbe_redis_command_t *command)
{
    scrubbe_redis_node_want(link->node);
    scrubbe_redis_command_move(command, &link->waiting);
    ngx_post_event(&link->flush, &ngx_posted_events);
}


scrubbe_redis_command_t *
scrubbe_redis_link_ask(scrubbe_redis_link_t *link, const ngx_str_t *argv,
                       ngx_uint_t argc, scrubbe_redis_control_pt handler)
{
    scrubbe_redis_command_t *command =
        scrubbe_redis_command_create(link->redis, argv, argc);

    if (command == NULL) {
        scrubbe_redis_link_fail(link, "out of memory");
        return NULL;
    }

    command->control = handler;
    scrubbe_redis_command_move(command, &link->controls);
    ngx_post_event(&link->flush, &ngx_posted_events);

    return command;
}


void
scrubbe_redis_link_ready(scrubbe_redis_link_t *link)
{
    link->state = SCRUBBE_REDIS_READY;
    link->due = scrubbe_redis_clock(link->redis) + HEARTBEAT_INTERVAL;
    ngx_post_event(&link->flush, &ngx_posted_events);

    if (is_main(link)) {
        scrubbe_redis_node_up(link->node);
    }
}


bool
scrubbe_redis_link_has_calls(scrubbe_redis_link_t *link)
{
    return !ngx_queue_empty(&link->waiting) || !ngx_queue_empty(&link->sent)
           || link->wait_sent;
}


void
scrubbe_redis_link_close(scrubbe_redis_link_t *link)
{
    scrubbe_redis_hang_up(link);
    scrubbe_redis_wire_close(link);
    scrubbe_redis_cancel_event(&link->flush);

    scrubbe_redis_fail_all(&link->controls);
    scrubbe_redis_fail_all(&link->sent);
    scrubbe_redis_fail_all(&link->confirming);
    scrubbe_redis_fail_all(&link->unconfirmed);

    link->wait_sent = false;
    link->state = SCRUBBE_REDIS_CLOSED;
}


void
scrubbe_redis_link_lost(scrubbe_redis_link_t *link)
{
    if (link->state < SCRUBBE_REDIS_READY) {
        scrubbe_redis_link_fail(link, "it closed the new connection");
        return;
    }

    if (!ngx_queue_empty(&link->sent)) {
        scrubbe_redis_log_error(link->redis,
                                "%V closed a connection with replies due",
                                &link->node->name);
    }

    scrubbe_redis_link_close(link);
    scrubbe_redis_route_all(&link->waiting);
    link->redis->topology.doubted = true;
}


void
scrubbe_redis_link_fail(scrubbe_redis_link_t *link, const char *format, ...)
{
    u_char text[REASON_MAX];
    ngx_str_t reason = { .data = text };
    va_list args;

    va_start(args, format);
    reason.len = ngx_vslprintf(text, text + sizeof(text), format, args) - text;
    va_end(args);

    if (is_main(link)) {
        scrubbe_redis_node_down(link->node, reason);
        return;
    }

    scrubbe_redis_log_error(link->redis, "a second connection to %V failed: %V",
                            &link->node->name, &reason);
    scrubbe_redis_link_close(link);
    scrubbe_redis_fail_all(&link->waiting);
}


void
scrubbe_redis_link_refused(scrubbe_redis_link_t *link, const redisReply *error)
{
    ngx_str_t text = scrubbe_redis_loggable_error(error);

    if (scrubbe_redis_is_error(error, "NOAUTH")) {
        text = scrubbe_literal("it wants a password; give the right one in "
                               "the address or in \"password_file=\"");
    }

    scrubbe_redis_link_fail(link, "%V", &text);
}


void
scrubbe_redis_link_tick(scrubbe_redis_link_t *link)
{
    ngx_msec_t timeout = link->redis->settings.timeout;

    if (link->state == SCRUBBE_REDIS_CLOSED) {
        dial_if_needed(link);

    } else if (link->state == SCRUBBE_REDIS_CONNECTING
               && scrubbe_redis_is_due(link->redis, link->due))
    {
        scrubbe_redis_dial_next(link, NGX_ETIMEDOUT);

    } else if (!ngx_queue_empty(&link->sent)
               && scrubbe_redis_is_due(link->redis,
                                       link->silent_since + timeout))
    {
        scrubbe_redis_link_fail(link, "no answer within %Mms", timeout);

    } else if (link->state == SCRUBBE_REDIS_READY
               && scrubbe_redis_is_due(link->redis, link->due))
    {
        link->due = scrubbe_redis_clock(link->redis) + HEARTBEAT_INTERVAL;
        scrubbe_redis_heartbeat(link);
    }
}
