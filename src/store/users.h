/* Users. No field holds a control character. */

#ifndef SCRUBBE_STORE_USERS_H
#define SCRUBBE_STORE_USERS_H

#include "store/store.h"
#include "store/user_table.h"

#define SCRUBBE_REVISION_LEN 12

typedef struct {
    scrubbe_user_t user;
    ngx_array_t keys; /* of scrubbe_key_t */
} scrubbe_user_with_keys_t;

/* A new email verifies the user too. No change takes a verification back. */
typedef struct {
    scrubbe_field_set_t fields;
    scrubbe_user_t values;
} scrubbe_user_change_t;

/* An empty id becomes a random one. EMAIL_TAKEN or ID_TAKEN where it cannot. */
void scrubbe_store_create_user(scrubbe_store_t *store, scrubbe_user_t *user);

/*
 * The same for a user with keys, which all arrive at once. An imported one may
 * give KEY_TAKEN or KEY_RETIRED; after a race, EMAIL_TAKEN or USER_CHANGED.
 */
void scrubbe_store_create_user_with_keys(scrubbe_store_t *store,
                                         scrubbe_user_with_keys_t *imported);

/* NO_USER where there is none, after as many steps as when there is. */
void scrubbe_store_get_user(scrubbe_store_t *store,
                            const scrubbe_handle_t *handle,
                            scrubbe_user_t *user);
void scrubbe_store_find_user(scrubbe_store_t *store, ngx_str_t email,
                             scrubbe_user_t *user);

/*
 * Ends every session but keep, and is NO_SESSION if that has ended.
 * USER_CHANGED if the password or email has changed since user was read.
 */
void scrubbe_store_set_password(scrubbe_store_t *store,
                                const scrubbe_user_t *user, ngx_str_t hash,
                                const scrubbe_session_ref_t *keep);

/*
 * Changes a user who has just been read, and reads them again. Disabling them
 * or setting a password ends their sessions. EMAIL_TAKEN, or USER_CHANGED if a
 * change to the email has raced with another. TOO_MANY_OVERRIDES or
 * TOO_MUCH_META where a patch would give too much.
 */
void scrubbe_store_update_user(scrubbe_store_t *store, scrubbe_user_t *user,
                               const scrubbe_user_change_t *change);

/*
 * Notes that the email of an unverified user has been registered again. Once
 * the duplicate's password is known to be the same, merging takes that back.
 */
void scrubbe_store_add_duplicate(scrubbe_store_t *store,
                                 const scrubbe_user_t *user,
                                 const scrubbe_user_t *duplicate);
void scrubbe_store_merge_duplicate(scrubbe_store_t *store,
                                   const scrubbe_user_t *user,
                                   const scrubbe_user_t *duplicate);

/* These find the user by user->handle, and fill in the rest. */

void scrubbe_store_log_out_user(scrubbe_store_t *store, scrubbe_user_t *user);
void scrubbe_store_delete_user(scrubbe_store_t *store, scrubbe_user_t *user);

#endif
