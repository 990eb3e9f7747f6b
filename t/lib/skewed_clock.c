/*
 * Preloaded into nginx, it moves the wall clock by SKEW seconds; with
 * WHILE_FILE, only while that file exists. libfaketime would do the same, but
 * hangs beside ASan.
 */

#include <sys/time.h>
#include <time.h>
#include <unistd.h>

#ifdef WHILE_FILE
#define IS_SKEWED (access(WHILE_FILE, F_OK) == 0)
#else
#define IS_SKEWED 1
#endif


int
gettimeofday(struct timeval *time, void *zone)
{
    struct timespec now;
    int rc = clock_gettime(CLOCK_REALTIME, &now);

    (void) zone;
    time->tv_sec = now.tv_sec + (IS_SKEWED ? (SKEW) : 0);
    time->tv_usec = now.tv_nsec / 1000;

    return rc;
}
