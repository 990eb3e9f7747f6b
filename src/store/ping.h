/* Whether Redis is there. */

#ifndef SCRUBBE_STORE_PING_H
#define SCRUBBE_STORE_PING_H

#include "store/store.h"

/* OK once every primary has answered. */
void scrubbe_store_ping(scrubbe_store_t *store);

#endif
