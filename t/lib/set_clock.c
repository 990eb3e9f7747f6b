/*
 * Preloaded into Redis, it stops the wall clock at the time that CLOCK_FILE
 * holds, in microseconds. While that is 0, the clock runs.
 */

#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <time.h>

static const volatile int64_t *set_time;


__attribute__((constructor)) static void
map_file(void)
{
    set_time = mmap(NULL, sizeof(*set_time), PROT_READ, MAP_SHARED,
                    open(CLOCK_FILE, O_RDONLY | O_CLOEXEC), 0);

    if (set_time == MAP_FAILED) {
        abort();
    }
}


int
gettimeofday(struct timeval *time, void *zone)
{
    int64_t microseconds = set_time != NULL ? *set_time : 0;
    struct timespec now;

    (void) zone;

    if (microseconds == 0 && clock_gettime(CLOCK_REALTIME, &now) == 0) {
        microseconds = now.tv_sec * 1000000 + now.tv_nsec / 1000;
    }

    time->tv_sec = microseconds / 1000000;
    time->tv_usec = microseconds % 1000000;

    return 0;
}
