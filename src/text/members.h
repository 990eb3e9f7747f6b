/*
 * A flat JSON object in the form in which limits and meta are stored: printable
 * ASCII, no spaces, and no quote inside a string. So it is a header's value as
 * it is, and a check finds a member without a JSON parser. Empty text is an
 * object with no member. store/scripts/lib/members.lua reads the same form.
 */

#ifndef SCRUBBE_MEMBERS_H
#define SCRUBBE_MEMBERS_H

#include "text/json.h"

/* Both point into the object. */
typedef struct {
    ngx_str_t name;  /* without its quotes, but still escaped */
    ngx_str_t value; /* as JSON */
} scrubbe_member_t;

/*
 * For an object of strings, whole numbers and nulls. The caller frees the
 * result, which is NULL for lack of memory.
 */
char *scrubbe_members_write(const json_t *object);

/* A new reference, or NULL. */
json_t *scrubbe_members_json(ngx_str_t members);

/* Takes the next one off the front of rest; false after the last. */
bool scrubbe_next_member(ngx_str_t *rest, scrubbe_member_t *member);

/* The value as JSON; empty where there is none. */
ngx_str_t scrubbe_members_find(ngx_str_t members, ngx_str_t name);

/* The same by a variable's name, which has no capitals and "_" for any sign. */
ngx_str_t scrubbe_members_find_variable(ngx_str_t members, ngx_str_t name);

/* Those of top, and the others of base. out has room for both. */
ngx_str_t scrubbe_members_overlay(ngx_str_t top, ngx_str_t base, u_char *out);

#endif
