/*
 * Bounded queues of blocking jobs, run on nginx's "default" thread pool. A
 * job owns its memory, so whoever asked for it may go away meanwhile.
 */

#ifndef SCRUBBE_WORK_H
#define SCRUBBE_WORK_H

#include <ngx_config.h>
#include <ngx_core.h>
#include <ngx_thread_pool.h>

#include <stdbool.h>

typedef struct scrubbe_work_queue_s scrubbe_work_queue_t;
typedef struct scrubbe_job_s scrubbe_job_t;
typedef void (*scrubbe_job_pt)(void *data);
typedef void (*scrubbe_work_observer_pt)(ngx_uint_t length);

/* Both limits are for each worker. Lives as long as the configuration. */
scrubbe_work_queue_t *scrubbe_work_queue_create(ngx_conf_t *cf,
                                                ngx_uint_t max_running,
                                                ngx_uint_t max_waiting);

/* The observer is told whenever the queue's length may have changed. */
void scrubbe_work_queue_observe(scrubbe_work_queue_t *queue,
                                scrubbe_work_observer_pt observer);

/*
 * A job with size bytes of zeroed data. run executes on a thread and may
 * touch that data alone. done follows on the event loop; then the data is
 * wiped and freed. An exiting worker waits for its jobs.
 */
scrubbe_job_t *scrubbe_job_create(size_t size, scrubbe_job_pt run,
                                  scrubbe_job_pt done);
void *scrubbe_job_data(scrubbe_job_t *job);

/* One owner's jobs get at most half of the threads and half of the queue. */
void scrubbe_job_set_owner(scrubbe_job_t *job, ngx_str_t owner);

/* Takes the job over. False, with the job freed, if there is no room for it. */
bool scrubbe_job_submit(scrubbe_work_queue_t *queue, scrubbe_job_t *job);

/* For a submitted job: skips done, and run too if it has not begun. */
void scrubbe_job_cancel(scrubbe_job_t *job);

/* Jobs running and waiting in this worker. */
ngx_uint_t scrubbe_work_queue_length(const scrubbe_work_queue_t *queue);

#endif
