#include "redis/pipeline.h"

#include "redis/replies.h"

#define OUTPUT_SIZE    ((size_t) 64 * 1024)
#define INPUT_SIZE     ((size_t) 16 * 1024)
#define REPLY_SIZE_MAX ((size_t) 16 * 1024 * 1024)

static void on_flush(ngx_event_t *flush);
static void on_writable(ngx_event_t *event);
static void on_readable(ngx_event_t *event);


void
scrubbe_redis_pipeline_init(scrubbe_redis_pipeline_t *pipeline,
                            scrubbe_redis_context_t *context,
                            const scrubbe_redis_pipeline_handlers_t *handlers,
                            void *data)
{
    pipeline->context = context;
    pipeline->handlers = handlers;
    pipeline->data = data;
    scrubbe_redis_init_event(context, &pipeline->flush, on_flush, pipeline);
    ngx_queue_init(&pipeline->internal);
    ngx_queue_init(&pipeline->unsent);
    ngx_queue_init(&pipeline->sent);
}


bool
scrubbe_redis_pipeline_open(scrubbe_redis_pipeline_t *pipeline,
                            ngx_connection_t *c)
{
    pipeline->reader = scrubbe_redis_reader_create();
    if (pipeline->reader == NULL) {
        scrubbe_redis_pipeline_fail(pipeline, "out of memory");
        return false;
    }

    c->data = pipeline;
    c->read->handler = on_readable;
    c->write->handler = on_writable;

    pipeline->c = c;
    pipeline->reply_size = 0;
    pipeline->state = SCRUBBE_REDIS_PIPELINE_PAUSED;

    return true;
}


void
scrubbe_redis_pipeline_resume(scrubbe_redis_pipeline_t *pipeline)
{
    pipeline->state = SCRUBBE_REDIS_PIPELINE_RUNNING;
    scrubbe_redis_pipeline_flush(pipeline);
}


void
scrubbe_redis_pipeline_drain(scrubbe_redis_pipeline_t *pipeline)
{
    pipeline->state = SCRUBBE_REDIS_PIPELINE_DRAINING;
}


static void
abandon(scrubbe_redis_pipeline_t *pipeline, ngx_queue_t *commands)
{
    while (!ngx_queue_empty(commands)) {
        scrubbe_redis_command_t *command = scrubbe_redis_first(commands);

        command->in_flight = false;

        if (command->internal != NULL) {
            scrubbe_redis_command_free(&pipeline->context->commands, command);

        } else {
            command->sender->on_failed(command->sender->data, command);
        }
    }
}


void
scrubbe_redis_pipeline_close(scrubbe_redis_pipeline_t *pipeline)
{
    if (pipeline->reader != NULL) {
        redisReaderFree(pipeline->reader);
        pipeline->reader = NULL;
    }

    ngx_free(pipeline->output.start);
    ngx_memzero(&pipeline->output, sizeof(pipeline->output));
    scrubbe_redis_cancel_event(&pipeline->flush);

    abandon(pipeline, &pipeline->internal);
    abandon(pipeline, &pipeline->sent);

    pipeline->c = NULL;
    pipeline->state = SCRUBBE_REDIS_PIPELINE_CLOSED;
}


void
scrubbe_redis_pipeline_fail(scrubbe_redis_pipeline_t *pipeline,
                            const char *reason)
{
    pipeline->handlers->on_failed(pipeline->data, scrubbe_text_of(reason));
}


void
scrubbe_redis_pipeline_refused(scrubbe_redis_pipeline_t *pipeline,
                               const redisReply *error)
{
    ngx_str_t reason = scrubbe_redis_loggable_error(error);

    if (scrubbe_redis_is_error(error, "NOAUTH")) {
        reason = scrubbe_literal("it wants a password; give the right one in "
                                 "the address or in \"password_file=\"");
    }

    pipeline->handlers->on_failed(pipeline->data, reason);
}


bool
scrubbe_redis_pipeline_timed_out(const scrubbe_redis_pipeline_t *pipeline)
{
    scrubbe_redis_context_t *context = pipeline->context;
    ngx_msec_t deadline = pipeline->silent_since + context->settings.timeout;

    return !ngx_queue_empty(&pipeline->sent)
           && scrubbe_redis_is_due(context, deadline);
}


/* Posted events run last in a turn of the loop, after every request's. */
void
scrubbe_redis_pipeline_flush(scrubbe_redis_pipeline_t *pipeline)
{
    ngx_post_event(&pipeline->flush, &ngx_posted_events);
}


void
scrubbe_redis_pipeline_send(scrubbe_redis_pipeline_t *pipeline,
                            scrubbe_redis_command_t *command)
{
    scrubbe_redis_command_move(command, &pipeline->unsent);
    scrubbe_redis_pipeline_flush(pipeline);
}


scrubbe_redis_command_t *
scrubbe_redis_pipeline_send_internal(scrubbe_redis_pipeline_t *pipeline,
                                     const ngx_str_t *argv, ngx_uint_t argc,
                                     scrubbe_redis_internal_pt handler,
                                     void *data)
{
    scrubbe_redis_command_t *command =
        scrubbe_redis_command_create(&pipeline->context->commands, argv, argc);

    if (command == NULL) {
        scrubbe_redis_pipeline_fail(pipeline, "out of memory");
        return NULL;
    }

    command->internal = handler;
    command->data = data;
    scrubbe_redis_command_move(command, &pipeline->internal);
    scrubbe_redis_pipeline_flush(pipeline);

    return command;
}


static scrubbe_redis_command_t *
next_to_write(scrubbe_redis_pipeline_t *pipeline)
{
    if (!ngx_queue_empty(&pipeline->internal)) {
        return scrubbe_redis_first(&pipeline->internal);
    }

    if (pipeline->state == SCRUBBE_REDIS_PIPELINE_RUNNING
        && !ngx_queue_empty(&pipeline->unsent))
    {
        return scrubbe_redis_first(&pipeline->unsent);
    }

    return NULL;
}


/* Empties the buffer, and gives it its usual size or what one command needs. */
static bool
reset_output(scrubbe_redis_pipeline_t *pipeline, size_t needed)
{
    ngx_buf_t *out = &pipeline->output;
    size_t size = ngx_max(needed, OUTPUT_SIZE);

    if (out->start == NULL || (size_t) (out->end - out->start) != size) {
        ngx_free(out->start);

        out->start = ngx_alloc(size, pipeline->context->log);
        if (out->start == NULL) {
            return false;
        }

        out->end = out->start + size;
    }

    out->pos = out->start;
    out->last = out->start;

    return true;
}


/* Until a command is taken here, it surely has not run. */
static void
fill_output(scrubbe_redis_pipeline_t *pipeline)
{
    ngx_buf_t *out = &pipeline->output;
    scrubbe_redis_command_t *command;

    if (ngx_queue_empty(&pipeline->sent)) {
        pipeline->silent_since = scrubbe_redis_clock(pipeline->context);
    }

    while ((command = next_to_write(pipeline)) != NULL
           && scrubbe_redis_command_size(command)
                  <= (size_t) (out->end - out->last))
    {
        out->last = scrubbe_redis_command_write(command, out->last);
        command->in_flight = true;
        command->asking_due = command->asking;
        scrubbe_redis_command_move(command, &pipeline->sent);
    }
}


static void
write_commands(scrubbe_redis_pipeline_t *pipeline)
{
    ngx_connection_t *c = pipeline->c;
    ngx_buf_t *out = &pipeline->output;
    ssize_t written = 0;

    while (written != NGX_AGAIN) {
        if (out->pos == out->last) {
            const scrubbe_redis_command_t *first = next_to_write(pipeline);

            if (first == NULL) {
                break;
            }

            if (!reset_output(pipeline, scrubbe_redis_command_size(first))) {
                scrubbe_redis_pipeline_fail(pipeline, "out of memory");
                return;
            }

            fill_output(pipeline);
        }

        written = c->send(c, out->pos, out->last - out->pos);

        if (written > 0) {
            out->pos += written;

        } else if (written != NGX_AGAIN) {
            pipeline->handlers->on_end(pipeline->data);
            return;
        }
    }

    if (ngx_handle_write_event(c->write, 0) != NGX_OK) {
        pipeline->handlers->on_end(pipeline->data);
    }
}


static void
on_flush(ngx_event_t *flush)
{
    scrubbe_redis_pipeline_t *pipeline = flush->data;

    if (pipeline->state == SCRUBBE_REDIS_PIPELINE_CLOSED) {
        pipeline->handlers->on_demand(pipeline->data);
        return;
    }

    write_commands(pipeline);
}


static void
on_writable(ngx_event_t *event)
{
    const ngx_connection_t *c = event->data;

    /* epoll reports this with every read; writing now would split the batch. */
    scrubbe_redis_pipeline_flush(c->data);
}


/* Returns whether reply has been taken over. */
static bool
deliver(scrubbe_redis_pipeline_t *pipeline, redisReply *reply)
{
    scrubbe_redis_command_t *command;

    if (ngx_queue_empty(&pipeline->sent)) {
        scrubbe_redis_pipeline_fail(pipeline,
                                    "it sent a reply that was not asked for");
        return false;
    }

    command = scrubbe_redis_first(&pipeline->sent);

    if (command->asking_due) {
        command->asking_due = false;
        return false;
    }

    command->in_flight = false;

    if (command->internal != NULL) {
        scrubbe_redis_internal_pt handler = command->internal;
        void *data = command->data;

        scrubbe_redis_command_free(&pipeline->context->commands, command);
        handler(data, reply);
        return false;
    }

    if (!command->pending) {
        ngx_log_debug1(NGX_LOG_DEBUG_HTTP, pipeline->context->log, 0,
                       "scrubbe redis late reply dropped: %p", command);

        scrubbe_redis_command_free(&pipeline->context->commands, command);
        return false;
    }

    return pipeline->handlers->on_reply(pipeline->data, command, reply);
}


static void
consume(scrubbe_redis_pipeline_t *pipeline, const u_char *bytes, size_t size)
{
    pipeline->silent_since = scrubbe_redis_clock(pipeline->context);
    pipeline->reply_size += size;

    if (pipeline->reply_size > REPLY_SIZE_MAX
        || redisReaderFeed(pipeline->reader, (const char *) bytes, size)
               != REDIS_OK)
    {
        scrubbe_redis_pipeline_fail(pipeline, "it sent too long a reply");
        return;
    }

    while (pipeline->state != SCRUBBE_REDIS_PIPELINE_CLOSED) {
        void *reply;

        if (redisReaderGetReply(pipeline->reader, &reply) != REDIS_OK) {
            scrubbe_redis_pipeline_fail(pipeline,
                                        "it does not speak Redis's protocol");
            return;
        }

        if (reply == NULL) {
            return;
        }

        pipeline->reply_size = 0;

        if (!deliver(pipeline, reply)) {
            freeReplyObject(reply);
        }
    }
}


static void
on_readable(ngx_event_t *event)
{
    ngx_connection_t *c = event->data;
    scrubbe_redis_pipeline_t *pipeline = c->data;
    u_char bytes[INPUT_SIZE];

    while (event->ready) {
        ssize_t size = c->recv(c, bytes, sizeof(bytes));

        if (size == NGX_AGAIN) {
            break;
        }

        if (size <= 0) {
            pipeline->handlers->on_end(pipeline->data);
            return;
        }

        consume(pipeline, bytes, (size_t) size);

        if (pipeline->state == SCRUBBE_REDIS_PIPELINE_CLOSED) {
            return;
        }
    }

    if (ngx_handle_read_event(event, 0) != NGX_OK
        || (pipeline->state == SCRUBBE_REDIS_PIPELINE_DRAINING
            && ngx_queue_empty(&pipeline->sent)))
    {
        pipeline->handlers->on_end(pipeline->data);
    }
}
