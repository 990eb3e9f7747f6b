/*
 * What another system's columns say about an account or an API key: whether it
 * is blocked, deleted or unverified, by a flag, a time or a status word.
 */

#ifndef SCRUBBE_STANDING_H
#define SCRUBBE_STANDING_H

#include "text/loose.h"

typedef struct {
    bool blocked;
    bool ended; /* deleted or revoked, and so blocked too */

    /* A bare "verified" may be about something else, so the email's decides. */
    scrubbe_said_t verified;
    scrubbe_said_t email_verified;
} scrubbe_standing_t;

typedef enum {
    SCRUBBE_COLUMN_READ,
    SCRUBBE_COLUMN_UNRELATED, /* by its name, whatever its value */
    SCRUBBE_COLUMN_IGNORED,
    SCRUBBE_COLUMN_UNKNOWN_STATUS,
    SCRUBBE_COLUMN_UNCLEAR /* it may well block, but its value is unreadable */
} scrubbe_column_result_t;

/* now, in milliseconds, tells whether a ban is over. */
scrubbe_column_result_t scrubbe_standing_add(scrubbe_standing_t *standing,
                                             ngx_str_t spelling,
                                             const json_t *value, int64_t now);

bool scrubbe_standing_is_verified(const scrubbe_standing_t *standing);

#endif
