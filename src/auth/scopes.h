/* Scopes and the roles that grant them. Lists are space-separated. */

#ifndef SCRUBBE_SCOPES_H
#define SCRUBBE_SCOPES_H

#include "text/text.h"

#define SCRUBBE_SCOPE_MAX  128 /* bytes in a scope */
#define SCRUBBE_SCOPES_MAX 64  /* scopes of a key */
#define SCRUBBE_ROLE_MAX   64  /* bytes in a role */
#define SCRUBBE_ROLES_MAX  32  /* roles of a user */

#define SCRUBBE_ADMIN_SCOPE "scrubbe:admin"

/*
 * In place of the scopes of an imported key that had none: it has its owner's,
 * but for the admin scope. No list of scopes can have a double quote.
 */
#define SCRUBBE_OWNERS_SCOPES "\"owner\""

#define scrubbe_scopes_are_owners(list)                                        \
    ((list).len > 0 && (list).data[0] == '"')

/* Printable ASCII, less the space, the double quote and the backslash. */
bool scrubbe_scope_valid(ngx_str_t scope);

/* Printable, with no space. */
bool scrubbe_role_valid(ngx_str_t role);

/* Whether the list grants all that scope, which may end in "*", stands for. */
bool scrubbe_scopes_grant(ngx_str_t granted, ngx_str_t scope);

/* These two take time in proportion to the lists. False for lack of memory. */

/* Drops each word that the list has had before, in place. */
bool scrubbe_scopes_drop_repeats(ngx_str_t *list);

/*
 * Writes what both lists grant, each scope once. both->data has room for
 * a.len + b.len + 1 bytes.
 */
bool scrubbe_scopes_intersect(ngx_str_t a, ngx_str_t b, ngx_str_t *both);

/* Appends a word; the list has room for it and a space. */
void scrubbe_scopes_append(ngx_str_t *list, ngx_str_t word);

#endif
