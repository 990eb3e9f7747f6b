/* wait=N: the replies to changes are held until replicas have them. */

#ifndef SCRUBBE_REDIS_WAIT_H
#define SCRUBBE_REDIS_WAIT_H

#include "redis/pipeline.h"

/* WAIT needs a write of its own, and so a slot that the server will accept. */
typedef struct {
    bool (*owns_slot)(void *data, ngx_uint_t slot);
    void (*on_moved)(void *data); /* the server has redirected that write */
} scrubbe_redis_wait_handlers_t;

typedef struct {
    scrubbe_redis_pipeline_t *pipeline;
    const scrubbe_redis_server_t *server;
    const scrubbe_redis_wait_handlers_t *handlers;
    void *data;

    ngx_queue_t unconfirmed; /* answered; for the next WAIT */
    ngx_queue_t confirming;  /* answered before the WAIT that is under way */
    bool under_way;
    bool barrier_missed;
} scrubbe_redis_wait_t;

void scrubbe_redis_wait_init(scrubbe_redis_wait_t *wait,
                             scrubbe_redis_pipeline_t *pipeline,
                             const scrubbe_redis_server_t *server,
                             const scrubbe_redis_wait_handlers_t *handlers,
                             void *data);

/* Takes reply over, and hands it on once replicas have the change. */
void scrubbe_redis_wait_hold(scrubbe_redis_wait_t *wait,
                             scrubbe_redis_command_t *command,
                             redisReply *reply);

/* Fails all that it holds. */
void scrubbe_redis_wait_cancel(scrubbe_redis_wait_t *wait);

#endif
