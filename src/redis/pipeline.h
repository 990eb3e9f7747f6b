/*
 * A connection's traffic. The commands of one turn of the event loop go out in
 * one write, and replies are matched with them by order. A command that runs
 * out of time keeps its place in that order, so a late reply is dropped and
 * reaches no one else.
 */

#ifndef SCRUBBE_REDIS_PIPELINE_H
#define SCRUBBE_REDIS_PIPELINE_H

#include "redis/context.h"

typedef enum {
    SCRUBBE_REDIS_PIPELINE_CLOSED,
    SCRUBBE_REDIS_PIPELINE_PAUSED, /* writes only internal commands */
    SCRUBBE_REDIS_PIPELINE_RUNNING,
    SCRUBBE_REDIS_PIPELINE_DRAINING /* paused, and ends with the last reply */
} scrubbe_redis_pipeline_state_e;

typedef struct {
    /* It was flushed while closed. */
    void (*on_demand)(void *data);

    /* Not for internal commands. Returns whether it has taken reply over. */
    bool (*on_reply)(void *data, scrubbe_redis_command_t *command,
                     redisReply *reply);

    /* These two must close the pipeline. */
    void (*on_end)(void *data);
    void (*on_failed)(void *data, ngx_str_t reason);
} scrubbe_redis_pipeline_handlers_t;

typedef struct {
    scrubbe_redis_context_t *context;
    const scrubbe_redis_pipeline_handlers_t *handlers;
    void *data;

    scrubbe_redis_pipeline_state_e state;
    ngx_connection_t *c;
    ngx_event_t flush;
    ngx_buf_t output;
    redisReader *reader;
    size_t reply_size;
    ngx_msec_t silent_since;

    ngx_queue_t internal; /* written first */
    ngx_queue_t unsent;
    ngx_queue_t sent;
} scrubbe_redis_pipeline_t;

void scrubbe_redis_pipeline_init(
    scrubbe_redis_pipeline_t *pipeline, scrubbe_redis_context_t *context,
    const scrubbe_redis_pipeline_handlers_t *handlers, void *data);

/* It starts paused. False, with the pipeline failed, if out of memory. */
bool scrubbe_redis_pipeline_open(scrubbe_redis_pipeline_t *pipeline,
                                 ngx_connection_t *c);
void scrubbe_redis_pipeline_resume(scrubbe_redis_pipeline_t *pipeline);

/* Only from on_reply. */
void scrubbe_redis_pipeline_drain(scrubbe_redis_pipeline_t *pipeline);

/* Fails what was written, and keeps what was not. */
void scrubbe_redis_pipeline_close(scrubbe_redis_pipeline_t *pipeline);

/* Takes effect at the end of this turn of the event loop. */
void scrubbe_redis_pipeline_flush(scrubbe_redis_pipeline_t *pipeline);
void scrubbe_redis_pipeline_send(scrubbe_redis_pipeline_t *pipeline,
                                 scrubbe_redis_command_t *command);

/* Only while it is open. NULL, with the pipeline failed, if out of memory. */
scrubbe_redis_command_t *scrubbe_redis_pipeline_send_internal(
    scrubbe_redis_pipeline_t *pipeline, const ngx_str_t *argv, ngx_uint_t argc,
    scrubbe_redis_internal_pt handler, void *data);

/* Whether replies are due, and nothing has come for the whole time-out. */
bool scrubbe_redis_pipeline_timed_out(const scrubbe_redis_pipeline_t *pipeline);

/* The server cannot be used, for this reason or because of this error. */
void scrubbe_redis_pipeline_fail(scrubbe_redis_pipeline_t *pipeline,
                                 const char *reason);
void scrubbe_redis_pipeline_refused(scrubbe_redis_pipeline_t *pipeline,
                                    const redisReply *error);

#endif
