/* An open connection: commands out in one write, replies in by their order. */

#include "redis/client.h"

#define OUTPUT_SIZE    ((size_t) 64 * 1024)
#define INPUT_SIZE     ((size_t) 16 * 1024)
#define REPLY_SIZE_MAX ((size_t) 16 * 1024 * 1024)


static scrubbe_redis_command_t *
next_to_write(scrubbe_redis_link_t *link)
{
    if (!ngx_queue_empty(&link->controls)) {
        return scrubbe_redis_first(&link->controls);
    }

    if (link->state == SCRUBBE_REDIS_READY && !ngx_queue_empty(&link->waiting))
    {
        return scrubbe_redis_first(&link->waiting);
    }

    return NULL;
}


/* Empties the buffer, and gives it its usual size or what one command needs. */
static bool
reset_output(scrubbe_redis_link_t *link, size_t needed)
{
    ngx_buf_t *out = &link->output;
    size_t size = ngx_max(needed, OUTPUT_SIZE);

    if (out->start == NULL || (size_t) (out->end - out->start) != size) {
        ngx_free(out->start);

        out->start = ngx_alloc(size, link->redis->log);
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
fill_output(scrubbe_redis_link_t *link)
{
    ngx_buf_t *out = &link->output;
    scrubbe_redis_command_t *command;

    if (ngx_queue_empty(&link->sent)) {
        link->silent_since = scrubbe_redis_clock(link->redis);
    }

    while ((command = next_to_write(link)) != NULL
           && scrubbe_redis_command_size(command)
                  <= (size_t) (out->end - out->last))
    {
        out->last = scrubbe_redis_command_write(command, out->last);
        command->in_flight = true;
        command->asking_due = command->asking;
        scrubbe_redis_command_move(command, &link->sent);
    }
}


void
scrubbe_redis_wire_write(scrubbe_redis_link_t *link)
{
    ngx_connection_t *c = link->connection;
    ngx_buf_t *out = &link->output;
    ssize_t written = 0;

    while (written != NGX_AGAIN) {
        if (out->pos == out->last) {
            const scrubbe_redis_command_t *first = next_to_write(link);

            if (first == NULL) {
                break;
            }

            if (!reset_output(link, scrubbe_redis_command_size(first))) {
                scrubbe_redis_link_fail(link, "out of memory");
                return;
            }

            fill_output(link);
        }

        written = c->send(c, out->pos, out->last - out->pos);

        if (written > 0) {
            out->pos += written;

        } else if (written != NGX_AGAIN) {
            scrubbe_redis_link_lost(link);
            return;
        }
    }

    if (ngx_handle_write_event(c->write, 0) != NGX_OK) {
        scrubbe_redis_link_lost(link);
    }
}


static void
on_writable(ngx_event_t *event)
{
    const ngx_connection_t *c = event->data;
    scrubbe_redis_link_t *link = c->data;

    /* epoll reports this with every read; writing now would split the batch. */
    ngx_post_event(&link->flush, &ngx_posted_events);
}


/* Returns whether reply has been taken over. */
static bool
deliver(scrubbe_redis_link_t *link, redisReply *reply)
{
    scrubbe_redis_command_t *command;

    if (ngx_queue_empty(&link->sent)) {
        scrubbe_redis_link_fail(link, "it sent a reply that was not asked for");
        return false;
    }

    command = scrubbe_redis_first(&link->sent);

    if (command->asking_due) {
        command->asking_due = false;
        return false;
    }

    command->in_flight = false;

    if (command->control != NULL) {
        scrubbe_redis_control_pt handler = command->control;

        scrubbe_redis_command_free(command);
        handler(link, reply);

    } else if (!command->pending) {
        scrubbe_redis_command_free(command);

    } else if (reply->type == REDIS_REPLY_ERROR) {
        scrubbe_redis_route_error(link, command, reply);

    } else if (command->lane == SCRUBBE_REDIS_LANE_DURABLE) {
        scrubbe_redis_confirm(link, command, reply);
        return true;

    } else {
        scrubbe_redis_settle(command, reply);
    }

    return false;
}


static void
consume(scrubbe_redis_link_t *link, const u_char *bytes, size_t size)
{
    link->silent_since = scrubbe_redis_clock(link->redis);
    link->reply_size += size;

    if (link->reply_size > REPLY_SIZE_MAX
        || redisReaderFeed(link->reader, (const char *) bytes, size)
               != REDIS_OK)
    {
        scrubbe_redis_link_fail(link, "it sent too long a reply");
        return;
    }

    while (link->state != SCRUBBE_REDIS_CLOSED) {
        void *reply;

        if (redisReaderGetReply(link->reader, &reply) != REDIS_OK) {
            scrubbe_redis_link_fail(link, "it does not speak Redis's protocol");
            return;
        }

        if (reply == NULL) {
            return;
        }

        link->reply_size = 0;

        if (!deliver(link, reply)) {
            freeReplyObject(reply);
        }
    }
}


static void
on_readable(ngx_event_t *event)
{
    ngx_connection_t *c = event->data;
    scrubbe_redis_link_t *link = c->data;
    u_char bytes[INPUT_SIZE];

    while (event->ready) {
        ssize_t size = c->recv(c, bytes, sizeof(bytes));

        if (size == NGX_AGAIN) {
            break;
        }

        if (size <= 0) {
            scrubbe_redis_link_lost(link);
            return;
        }

        consume(link, bytes, (size_t) size);

        if (link->state == SCRUBBE_REDIS_CLOSED) {
            return;
        }
    }

    if (ngx_handle_read_event(event, 0) != NGX_OK
        || (link->state == SCRUBBE_REDIS_DRAINING
            && ngx_queue_empty(&link->sent)))
    {
        scrubbe_redis_link_lost(link);
    }
}


bool
scrubbe_redis_wire_open(scrubbe_redis_link_t *link)
{
    link->connection->read->handler = on_readable;
    link->connection->write->handler = on_writable;
    link->reply_size = 0;
    link->reader = scrubbe_redis_reader_create();

    return link->reader != NULL;
}


void
scrubbe_redis_wire_close(scrubbe_redis_link_t *link)
{
    if (link->reader != NULL) {
        redisReaderFree(link->reader);
        link->reader = NULL;
    }

    ngx_free(link->output.start);
    ngx_memzero(&link->output, sizeof(link->output));
}
