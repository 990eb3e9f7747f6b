/* One server: the only seed is the primary, for good. */

#include "redis/discovery.h"


static void
start(scrubbe_redis_slot_map_t *map)
{
    map->owners[0] = scrubbe_redis_slot_map_next(map, NULL);
    scrubbe_redis_slot_map_commit(map);
}


const scrubbe_redis_discovery_t scrubbe_redis_single = {
    .slot_count = 1,
    .start = start,
};
