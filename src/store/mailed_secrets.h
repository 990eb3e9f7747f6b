/*
 * The codes and reset tokens that are mailed to prove that an email is one's
 * own. An unverified user expires unless one is redeemed.
 */

#ifndef SCRUBBE_STORE_MAILED_SECRETS_H
#define SCRUBBE_STORE_MAILED_SECRETS_H

#include "store/users.h"

typedef enum {
    SCRUBBE_SECRET_CODE,
    SCRUBBE_SECRET_RESET_TOKEN
} scrubbe_secret_kind_t;

typedef struct {
    scrubbe_secret_kind_t kind;
    const scrubbe_user_t *user;
    ngx_str_t hashes; /* space-separated: the first is stored, any may match */

    /* Set by issuing and by testing: the email has had several passwords. */
    bool contested;
} scrubbe_secret_t;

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
