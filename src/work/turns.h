/*
 * Who may use a few places next, when many wait. Owners take turns, and none
 * gets more than half of the places, so one owner's flood only delays others.
 */

#ifndef SCRUBBE_TURNS_H
#define SCRUBBE_TURNS_H

#include "text/text.h"

/* For turns that are taken in the order in which they came. */
#define SCRUBBE_NO_OWNER 0

typedef struct {
    ngx_queue_t queue;
    uint32_t owner;
    bool running;
} scrubbe_turn_t;

typedef struct {
    ngx_uint_t max_running;
    ngx_uint_t running_count;
    ngx_uint_t count; /* running and waiting */
    ngx_queue_t running;
    ngx_queue_t waiting;
} scrubbe_turns_t;

void scrubbe_turns_init(scrubbe_turns_t *turns, ngx_uint_t max_running);

uint32_t scrubbe_turn_owner(ngx_str_t name);

/* Whether the owner may add one, where so many may run and wait in all. */
bool scrubbe_turns_have_room(scrubbe_turns_t *turns, uint32_t owner,
                             ngx_uint_t capacity);

void scrubbe_turns_join(scrubbe_turns_t *turns, scrubbe_turn_t *turn);

/* The waiting one that may start now, or NULL. */
scrubbe_turn_t *scrubbe_turns_next(scrubbe_turns_t *turns);
void scrubbe_turns_start(scrubbe_turns_t *turns, scrubbe_turn_t *turn);

/* Whether it is running or waiting. */
void scrubbe_turns_leave(scrubbe_turns_t *turns, scrubbe_turn_t *turn);

#endif
