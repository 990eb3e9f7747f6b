/*
 * Registrations, and the secrets that are mailed to prove an address. A
 * registration is an unverified user, who expires unless a secret is redeemed.
 */

#ifndef SCRUBBE_STORE_RECOVERY_H
#define SCRUBBE_STORE_RECOVERY_H

#include "store/users.h"

typedef enum {
    SCRUBBE_SECRET_CODE,
    SCRUBBE_SECRET_RESET_TOKEN
} scrubbe_secret_kind_t;

typedef struct {
    scrubbe_secret_kind_t kind;
    const scrubbe_user_t *user;
    ngx_str_t hashes; /* space-separated: the first is stored, any may match */

    /* Set by issuing and by testing: the address has had several passwords. */
    bool contested;
} scrubbe_secret_t;

/*
 * Notes that rival has registered the address of the unverified user too.
 * Once its password is known to be the same, the note is taken back.
 */
void scrubbe_store_add_rival(scrubbe_store_t *store, const scrubbe_user_t *user,
                             const scrubbe_user_t *rival);
void scrubbe_store_merge_rival(scrubbe_store_t *store,
                               const scrubbe_user_t *user,
                               const scrubbe_user_t *rival);

/*
 * These give NO_USER where the user is gone, disabled or changed, and where
 * the secret is not theirs.
 */

/* Replaces the user's secret of that kind. */
void scrubbe_store_issue_secret(scrubbe_store_t *store,
                                scrubbe_secret_t *secret);

/* Leaves a right one as it is; a wrong code uses up a try. */
void scrubbe_store_test_secret(scrubbe_store_t *store,
                               scrubbe_secret_t *secret);

/*
 * Uses up a secret that has passed the test, and verifies its user. A password
 * hash replaces theirs and ends their sessions; a contested user needs one.
 */
void scrubbe_store_redeem_secret(scrubbe_store_t *store,
                                 scrubbe_secret_t *secret,
                                 ngx_str_t password_hash);

#endif
