/*
 * Calls, their deadlines and their outcomes. All have the same time-out, so
 * the oldest expires first and one timer serves them all.
 */

#include "redis/client.h"

#define COMMAND_WEIGHT_MAX ((size_t) 8 * 1024 * 1024)

struct scrubbe_redis_callback_s {
    scrubbe_redis_t *redis;
    scrubbe_redis_handler_pt handler;
    void *data;
    scrubbe_redis_command_t *command;
    ngx_queue_t unsent; /* in redis->unsent, if no command could be made */
};


static uint64_t
microseconds(void)
{
    struct timespec now;

    (void) clock_gettime(CLOCK_MONOTONIC, &now);

    return (uint64_t) now.tv_sec * 1000000 + (uint64_t) now.tv_nsec / 1000;
}


static scrubbe_redis_command_t *
oldest(scrubbe_redis_t *redis)
{
    return ngx_queue_empty(&redis->pending)
               ? NULL
               : ngx_queue_data(ngx_queue_head(&redis->pending),
                                scrubbe_redis_command_t, by_age);
}


static void
detach(void *data)
{
    scrubbe_redis_callback_t *call = data;

    if (call->command != NULL) {
        call->command->call = NULL;
        call->command = NULL;
    }

    ngx_queue_remove(&call->unsent);
    ngx_queue_init(&call->unsent);
}


void
scrubbe_redis_settle(scrubbe_redis_command_t *command, const redisReply *reply)
{
    scrubbe_redis_t *redis = command->redis;
    scrubbe_redis_callback_t *call = command->call;

    if (command->pending) {
        command->pending = false;
        ngx_queue_remove(&command->by_age);

        /* An exiting worker stays for as long as a call is pending. */
        redis->expiry.cancelable = ngx_queue_empty(&redis->pending);

        if (redis->observer != NULL) {
            redis->observer(redis->observer_data, reply != NULL,
                            microseconds() - command->started);
        }
    }

    if (call != NULL) {
        detach(call);
        call->handler(call->data, reply);
    }

    if (!command->in_flight) {
        scrubbe_redis_command_free(command);
    }
}


void
scrubbe_redis_fail(scrubbe_redis_command_t *command)
{
    scrubbe_redis_t *redis = command->redis;

    command->in_flight = false;
    scrubbe_redis_command_move(command, &redis->failed);
    ngx_post_event(&redis->report, &ngx_posted_events);
}


void
scrubbe_redis_fail_all(ngx_queue_t *commands)
{
    while (!ngx_queue_empty(commands)) {
        scrubbe_redis_fail(scrubbe_redis_first(commands));
    }
}


static void
on_report(ngx_event_t *report)
{
    scrubbe_redis_t *redis = report->data;

    while (!ngx_queue_empty(&redis->failed)) {
        scrubbe_redis_settle(scrubbe_redis_first(&redis->failed), NULL);
    }

    while (!ngx_queue_empty(&redis->unsent)) {
        scrubbe_redis_callback_t *call = ngx_queue_data(
            ngx_queue_head(&redis->unsent), scrubbe_redis_callback_t, unsent);

        detach(call);
        call->handler(call->data, NULL);
    }
}


static void
on_unpark(ngx_event_t *unpark)
{
    scrubbe_redis_t *redis = unpark->data;

    scrubbe_redis_route_all(&redis->parked);
}


static void
expire(scrubbe_redis_command_t *command)
{
    scrubbe_redis_t *redis = command->redis;

    if (command->held_reply != NULL) {
        scrubbe_redis_log_error(
            redis,
            "a change did not reach %ui of Redis's replicas "
            "within %Mms",
            redis->settings.replicas, redis->settings.timeout);
    } else {
        scrubbe_redis_log_error(redis, "a call to Redis timed out after %Mms",
                                redis->settings.timeout);
    }

    scrubbe_redis_settle(command, NULL);
}


static void
on_expiry(ngx_event_t *expiry)
{
    scrubbe_redis_t *redis = expiry->data;
    scrubbe_redis_command_t *command;

    while ((command = oldest(redis)) != NULL
           && scrubbe_redis_is_due(redis, command->deadline))
    {
        expire(command);
    }

    /* A handler may have set it for its own, later deadline. */
    scrubbe_redis_cancel_event(expiry);

    if (command != NULL) {
        ngx_add_timer(expiry, command->deadline - scrubbe_redis_clock(redis));
    }
}


void
scrubbe_redis_calls_start(scrubbe_redis_t *redis)
{
    ngx_queue_init(&redis->pending);
    ngx_queue_init(&redis->parked);
    ngx_queue_init(&redis->failed);
    ngx_queue_init(&redis->unsent);
    scrubbe_redis_init_event(redis, &redis->expiry, on_expiry, redis);
    scrubbe_redis_init_event(redis, &redis->unpark, on_unpark, redis);
    scrubbe_redis_init_event(redis, &redis->report, on_report, redis);
}


void
scrubbe_redis_calls_stop(scrubbe_redis_t *redis)
{
    scrubbe_redis_fail_all(&redis->parked);

    while (!ngx_queue_empty(&redis->failed)) {
        scrubbe_redis_command_t *command = scrubbe_redis_first(&redis->failed);

        if (command->call != NULL) {
            detach(command->call);
        }

        scrubbe_redis_settle(command, NULL);
    }

    scrubbe_redis_cancel_event(&redis->expiry);
    scrubbe_redis_cancel_event(&redis->unpark);
    scrubbe_redis_cancel_event(&redis->report);
}


scrubbe_redis_callback_t *
scrubbe_redis_callback_create(scrubbe_redis_t *redis, ngx_pool_t *pool,
                              scrubbe_redis_handler_pt handler, void *data)
{
    ngx_pool_cleanup_t *cleanup =
        ngx_pool_cleanup_add(pool, sizeof(scrubbe_redis_callback_t));
    scrubbe_redis_callback_t *call;

    if (cleanup == NULL) {
        return NULL;
    }

    call = cleanup->data;
    *call = (scrubbe_redis_callback_t){
        .redis = redis,
        .handler = handler,
        .data = data,
    };
    ngx_queue_init(&call->unsent);
    cleanup->handler = detach;

    return call;
}


static scrubbe_redis_lane_e
lane_for(const scrubbe_redis_t *redis, ngx_uint_t flags)
{
    if ((flags & SCRUBBE_REDIS_DURABLE) && redis->settings.replicas > 0) {
        return SCRUBBE_REDIS_LANE_DURABLE;
    }

    return (flags & SCRUBBE_REDIS_BULK) ? SCRUBBE_REDIS_LANE_BULK
                                        : SCRUBBE_REDIS_LANE_MAIN;
}


static void
submit(scrubbe_redis_command_t *command, ngx_uint_t flags)
{
    scrubbe_redis_t *redis = command->redis;

    /* Long jobs leave half of the room to access checks. */
    size_t room = (flags & SCRUBBE_REDIS_BULK) ? COMMAND_WEIGHT_MAX / 2
                                               : COMMAND_WEIGHT_MAX;

    command->lane = lane_for(redis, flags);
    command->deadline = scrubbe_redis_clock(redis) + redis->settings.timeout;
    command->started = redis->observer == NULL ? 0 : microseconds();
    command->pending = true;
    ngx_queue_insert_tail(&redis->pending, &command->by_age);

    redis->expiry.cancelable = 0;

    if (!redis->expiry.timer_set) {
        ngx_add_timer(&redis->expiry, redis->settings.timeout);
    }

    /* Its own size aside, so that a full queue takes no small one either. */
    if (redis->command_weight - scrubbe_redis_command_weight(command->capacity)
        > room)
    {
        scrubbe_redis_log_error(redis, "too many calls are waiting for Redis");
        scrubbe_redis_fail(command);
        return;
    }

    scrubbe_redis_route(command);
}


static void
submit_for(scrubbe_redis_callback_t *call, scrubbe_redis_command_t *command,
           ngx_uint_t flags)
{
    detach(call);

    if (command == NULL) {
        ngx_queue_insert_tail(&call->redis->unsent, &call->unsent);
        ngx_post_event(&call->redis->report, &ngx_posted_events);
        return;
    }

    call->command = command;
    command->call = call;
    submit(command, flags);
}


void
scrubbe_redis_eval(scrubbe_redis_callback_t *call,
                   const scrubbe_redis_eval_t *eval)
{
    submit_for(call, scrubbe_redis_command_create_eval(call->redis, eval),
               eval->flags);
}


void
scrubbe_redis_eval_and_forget(scrubbe_redis_t *redis,
                              const scrubbe_redis_eval_t *eval)
{
    scrubbe_redis_command_t *command =
        scrubbe_redis_command_create_eval(redis, eval);

    if (command != NULL) {
        submit(command, eval->flags);
    }
}


void
scrubbe_redis_command(scrubbe_redis_callback_t *call, ngx_uint_t primary,
                      const ngx_str_t *argv, ngx_uint_t argc, ngx_uint_t flags)
{
    scrubbe_redis_command_t *command =
        scrubbe_redis_command_create(call->redis, argv, argc);

    if (command != NULL) {
        command->target = primary;
    }

    submit_for(call, command, flags);
}
