/*
 * The index from email address to user; for this folder alone.
 *
 * In a Cluster it lies in another slot than the user, so an address is
 * claimed first and written to the user second. An entry counts only while
 * its user has that address. A claim that never got so far (a crash, a
 * time-out, a race) is fenced off in its user's slot and taken over by the
 * next claim: no address is locked out, and none gets two users.
 */

#ifndef SCRUBBE_STORE_EMAILS_H
#define SCRUBBE_STORE_EMAILS_H

#include "auth/ids.h"
#include "store/store.h"

#define SCRUBBE_CLAIM_LEN 12

/* As the lifetime of a user, which is otherwise in seconds. */
#define SCRUBBE_FOR_GOOD 0

/* The value of an entry. */
typedef struct {
    scrubbe_handle_t user;
    u_char claim[SCRUBBE_CLAIM_LEN];
} scrubbe_email_holder_t;

typedef void (*scrubbe_email_step_pt)(scrubbe_store_t *store);

/*
 * Steps of a larger operation, whose state they leave as it is. Each fills in
 * any holder and calls next, or else ends the operation.
 */

/* The script that then writes the user must heed the claim's fence. */
void scrubbe_email_claim(scrubbe_store_t *store, ngx_str_t email,
                         const scrubbe_handle_t *user, time_t lifetime,
                         scrubbe_email_holder_t *holder,
                         scrubbe_email_step_pt next);

/*
 * Comes before a user who expires is made to last longer. NO_USER where the
 * entry is no longer theirs.
 */
void scrubbe_email_keep(scrubbe_store_t *store, ngx_str_t email,
                        const scrubbe_handle_t *user, time_t lifetime,
                        scrubbe_email_step_pt next);

/* An address with no entry gets a holder too, whose user lacks it. */
void scrubbe_email_look_up(scrubbe_store_t *store, ngx_str_t email,
                           scrubbe_email_holder_t *holder,
                           scrubbe_email_step_pt next);

/* Tidies up, unawaited: an entry that stays behind does no harm. */
void scrubbe_email_release(scrubbe_store_t *store, ngx_str_t email,
                           const scrubbe_handle_t *user, ngx_str_t claim);

#endif
