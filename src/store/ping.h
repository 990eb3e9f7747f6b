/* Whether Redis is there, and takes writes. */

#ifndef SCRUBBE_STORE_PING_H
#define SCRUBBE_STORE_PING_H

#include "store/store.h"

/* OK once every primary has answered; writable if all of them take writes. */
void scrubbe_store_ping(scrubbe_store_t *store, bool *writable);

#endif
