/* Users. No field holds a control character. */

#ifndef SCRUBBE_STORE_USERS_H
#define SCRUBBE_STORE_USERS_H

#include "auth/token.h"
#include "store/store.h"

typedef struct {
    ngx_str_t id;
    ngx_str_t email;
    ngx_str_t first_name;
    ngx_str_t last_name;
    ngx_str_t roles; /* space-separated */
    ngx_str_t password_hash;
    bool active;
    bool verified;
    int64_t created;

    /* The store fills in the rest. */
    scrubbe_handle_t handle;
    ngx_str_t revision; /* random; changes with the password or the email */
    ngx_str_t claim;    /* under which the email index names this user */
} scrubbe_user_t;

/* An empty id becomes a random one. EMAIL_TAKEN or ID_TAKEN where it cannot. */
void scrubbe_store_create_user(scrubbe_store_t *store, scrubbe_user_t *user);

/* NO_USER where there is none, after as many steps as when there is. */
void scrubbe_store_get_user(scrubbe_store_t *store,
                            const scrubbe_handle_t *handle,
                            scrubbe_user_t *user);
void scrubbe_store_find_user(scrubbe_store_t *store, ngx_str_t email,
                             scrubbe_user_t *user);

/*
 * Ends every login but keep, which may be NULL. USER_CHANGED if the password
 * or email has changed since user was read.
 */
void scrubbe_store_set_password(scrubbe_store_t *store,
                                const scrubbe_user_t *user, ngx_str_t hash,
                                const scrubbe_login_ref_t *keep);

#endif
