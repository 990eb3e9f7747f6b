/*
 * Preloaded into nginx: reports any clean-up that OpenSSL has left to the end
 * of a thread, and gives threads the time to get there.
 */

#define _GNU_SOURCE

#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef void (*destructor_pt)(void *);
typedef int (*key_create_pt)(pthread_key_t *, destructor_pt);
typedef void (*exit_pt)(int);


static void
report(void *value)
{
    (void) value;
    fputs("thread_exit: clean-up was left\n", stderr);
}


int
pthread_key_create(pthread_key_t *key, destructor_pt destructor)
{
    Dl_info origin;

    if (destructor != NULL && dladdr((void *) destructor, &origin)
        && strstr(origin.dli_fname, "libcrypto") != NULL)
    {
        fputs("thread_exit: watching\n", stderr);
        destructor = report;
    }

    return ((key_create_pt) dlsym(RTLD_NEXT, __func__))(key, destructor);
}


void
exit(int status)
{
    usleep(200000);
    ((exit_pt) dlsym(RTLD_NEXT, __func__))(status);
    abort();
}
