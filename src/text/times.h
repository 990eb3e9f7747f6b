/* Times as the API reads and writes them; inside, milliseconds since 1970. */

#ifndef SCRUBBE_TIMES_H
#define SCRUBBE_TIMES_H

#include "text/text.h"

#define SCRUBBE_TIME_LEN (sizeof("2031-01-31T00:00:00.000Z") - 1)

/*
 * Reads RFC 3339 with any offset, or a bare date as midnight UTC. Returns
 * NULL, or what is wrong as words that follow a field's name.
 */
const char *scrubbe_time_parse(ngx_str_t text, int64_t *ms);

void scrubbe_time_format(int64_t ms, u_char out[SCRUBBE_TIME_LEN]);

#endif
