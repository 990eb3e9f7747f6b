/* Reading the RateLimit fields that another server has sent. */

#ifndef SCRUBBE_RATE_LIMIT_H
#define SCRUBBE_RATE_LIMIT_H

#include "text/text.h"

/* What is left of a limit. A number that is not known is negative. */
typedef struct {
    int64_t remaining;
    int64_t reset;
} scrubbe_allowance_t;

#define SCRUBBE_ALLOWANCE_UNKNOWN ((scrubbe_allowance_t){ -1, -1 })

/* Of two with as little left, the tighter makes the client wait longer. */
bool scrubbe_allowance_is_tighter(scrubbe_allowance_t a, scrubbe_allowance_t b);

/*
 * Adds what a header says to allowance, in the form of any draft. False if the
 * name is none of the drafts' fields.
 */
bool scrubbe_rate_limit_read(ngx_str_t name, ngx_str_t value,
                             scrubbe_allowance_t *allowance);

#endif
