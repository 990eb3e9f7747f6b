/* The milliseconds on which gateways and the scripts agree about leases. */

#ifndef SCRUBBE_STORE_LEASE_TIMES_H
#define SCRUBBE_STORE_LEASE_TIMES_H

#define SCRUBBE_LEASE_TERM_MAX 10000

/* After a term, a running gateway has this long to give its units back. */
#define SCRUBBE_LEASE_MARGIN 750

/* One that was cut off may still do so for this long. */
#define SCRUBBE_LEASE_LATE_RETURN 60000

/* For rounding, and for a clock that runs a thousandth faster than another. */
#define scrubbe_lease_outlast(term) ((term) + (term) / 1000 + 2)

/* clang-format off */
#define SCRUBBE_LEASE_TIMES_LUA                                                \
    SCRUBBE_TEXT_OF(SCRUBBE_LEASE_TERM_MAX) ","                                \
    SCRUBBE_TEXT_OF(SCRUBBE_LEASE_MARGIN) ","                                  \
    SCRUBBE_TEXT_OF(SCRUBBE_LEASE_LATE_RETURN)
/* clang-format on */

#endif
