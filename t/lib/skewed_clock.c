/*
 * Preloaded into nginx, it moves the wall clock by SKEW seconds. libfaketime
 * would do the same, but hangs beside ASan.
 */

#include <sys/time.h>
#include <time.h>


int
gettimeofday(struct timeval *time, void *zone)
{
    struct timespec now;
    int rc = clock_gettime(CLOCK_REALTIME, &now);

    (void) zone;
    time->tv_sec = now.tv_sec + (SKEW);
    time->tv_usec = now.tv_nsec / 1000;

    return rc;
}
