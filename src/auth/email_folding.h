/*
 * One spelling for all that differ only in letter case or in how they are
 * composed. The email index is keyed by it, so it must never change.
 */

#ifndef SCRUBBE_EMAIL_FOLDING_H
#define SCRUBBE_EMAIL_FOLDING_H

#include "text/text.h"

#define SCRUBBE_EMAIL_MAX 254 /* bytes */

/* Returns NULL, with email pointing to out, or else what is wrong. */
const char *scrubbe_email_fold(ngx_str_t *email, u_char out[SCRUBBE_EMAIL_MAX]);

#endif
