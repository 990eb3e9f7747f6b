#include "work/work.h"
#include "work/turns.h"

#include <openssl/crypto.h>

#define KEEP_ALIVE_INTERVAL 1000

struct scrubbe_work_queue_s {
    ngx_thread_pool_t *threads;
    ngx_uint_t capacity;
    scrubbe_turns_t jobs;
    ngx_event_t keep_alive;
    scrubbe_work_observer_pt observer;
};

struct scrubbe_job_s {
    ngx_thread_task_t task;
    scrubbe_turn_t turn;
    scrubbe_work_queue_t *queue;
    scrubbe_job_pt run;
    scrubbe_job_pt done;
    size_t size;
    max_align_t data[];
};

static void start_waiting_jobs(scrubbe_work_queue_t *queue);
static void run_on_thread(void *data, ngx_log_t *log);
static void on_job_done(ngx_event_t *ev);
static void free_job(scrubbe_job_t *job);
static void on_length_changed(scrubbe_work_queue_t *queue);
static void update_keep_alive(scrubbe_work_queue_t *queue);
static void on_keep_alive(ngx_event_t *ev);


scrubbe_work_queue_t *
scrubbe_work_queue_create(ngx_conf_t *cf, ngx_uint_t max_running,
                          ngx_uint_t max_waiting)
{
    scrubbe_work_queue_t *queue = ngx_pcalloc(cf->pool, sizeof(*queue));

    if (queue == NULL) {
        return NULL;
    }

    queue->threads = ngx_thread_pool_add(cf, NULL);
    if (queue->threads == NULL) {
        return NULL;
    }

    queue->capacity = max_running + max_waiting;
    queue->keep_alive.handler = on_keep_alive;
    queue->keep_alive.data = queue;
    scrubbe_turns_init(&queue->jobs, max_running);

    return queue;
}


void
scrubbe_work_queue_observe(scrubbe_work_queue_t *queue,
                           scrubbe_work_observer_pt observer)
{
    queue->observer = observer;
}


ngx_uint_t
scrubbe_work_queue_length(const scrubbe_work_queue_t *queue)
{
    return queue->jobs.count;
}


scrubbe_job_t *
scrubbe_job_create(size_t size, scrubbe_job_pt run, scrubbe_job_pt done)
{
    scrubbe_job_t *job = ngx_calloc(sizeof(*job) + size, ngx_cycle->log);

    if (job == NULL) {
        return NULL;
    }

    job->run = run;
    job->done = done;
    job->size = size;
    job->task.ctx = job;
    job->task.handler = run_on_thread;
    job->task.event.data = job;
    job->task.event.handler = on_job_done;
    job->task.event.log = ngx_cycle->log;

    return job;
}


void *
scrubbe_job_data(scrubbe_job_t *job)
{
    return job->data;
}


void
scrubbe_job_set_owner(scrubbe_job_t *job, ngx_str_t owner)
{
    job->turn.owner = scrubbe_turn_owner(owner);
}


bool
scrubbe_job_submit(scrubbe_work_queue_t *queue, scrubbe_job_t *job)
{
    if (!scrubbe_turns_have_room(&queue->jobs, job->turn.owner,
                                 queue->capacity)) {
        ngx_log_debug3(NGX_LOG_DEBUG_HTTP, ngx_cycle->log, 0,
                       "scrubbe job %p: refused, queue length: %ui of %ui", job,
                       queue->jobs.count, queue->capacity);
        free_job(job);
        return false;
    }

    job->queue = queue;
    scrubbe_turns_join(&queue->jobs, &job->turn);

    ngx_log_debug3(NGX_LOG_DEBUG_HTTP, ngx_cycle->log, 0,
                   "scrubbe job %p: queued, queue length: %ui of %ui", job,
                   queue->jobs.count, queue->capacity);

    start_waiting_jobs(queue);

    return true;
}


static void
start_waiting_jobs(scrubbe_work_queue_t *queue)
{
    scrubbe_turn_t *turn;

    while ((turn = scrubbe_turns_next(&queue->jobs)) != NULL) {
        scrubbe_job_t *job = ngx_queue_data(turn, scrubbe_job_t, turn);

        /* Others have filled nginx's own queue; the timer tries again. */
        if (ngx_thread_task_post(queue->threads, &job->task) != NGX_OK) {
            ngx_log_debug1(NGX_LOG_DEBUG_HTTP, ngx_cycle->log, 0,
                           "scrubbe job %p: postponed, the thread pool is full",
                           job);
            break;
        }

        scrubbe_turns_start(&queue->jobs, turn);

        ngx_log_debug2(NGX_LOG_DEBUG_HTTP, ngx_cycle->log, 0,
                       "scrubbe job %p: started, running: %ui", job,
                       queue->jobs.running_count);
    }

    on_length_changed(queue);
}


static void
run_on_thread(void *data, ngx_log_t *log)
{
    scrubbe_job_t *job = data;

    (void) log;
    job->run(job->data);

    /* Left to the thread's end, this would race with the worker's exit. */
    OPENSSL_thread_stop();
}


static void
on_job_done(ngx_event_t *ev)
{
    scrubbe_job_t *job = ev->data;
    scrubbe_work_queue_t *queue = job->queue;

    ngx_log_debug1(NGX_LOG_DEBUG_HTTP, ngx_cycle->log, 0,
                   "scrubbe job %p: done", job);

    scrubbe_turns_leave(&queue->jobs, &job->turn);
    start_waiting_jobs(queue);

    if (job->done != NULL) {
        job->done(job->data);
    }

    free_job(job);
}


void
scrubbe_job_cancel(scrubbe_job_t *job)
{
    ngx_log_debug2(NGX_LOG_DEBUG_HTTP, ngx_cycle->log, 0,
                   "scrubbe job %p: cancelled while %s", job,
                   job->turn.running ? "running" : "waiting");

    if (job->turn.running) {
        job->done = NULL;
        return;
    }

    scrubbe_turns_leave(&job->queue->jobs, &job->turn);
    on_length_changed(job->queue);
    free_job(job);
}


static void
free_job(scrubbe_job_t *job)
{
    OPENSSL_cleanse(job->data, job->size);
    ngx_free(job);
}


static void
on_length_changed(scrubbe_work_queue_t *queue)
{
    update_keep_alive(queue);

    if (queue->observer != NULL) {
        queue->observer(scrubbe_work_queue_length(queue));
    }
}


/* Only a timer keeps an exiting worker alive until its jobs are done. */
static void
update_keep_alive(scrubbe_work_queue_t *queue)
{
    ngx_event_t *timer = &queue->keep_alive;
    bool busy = scrubbe_work_queue_length(queue) > 0;

    if (busy && !timer->timer_set) {
        timer->log = ngx_cycle->log;
        ngx_add_timer(timer, KEEP_ALIVE_INTERVAL);

    } else if (!busy && timer->timer_set) {
        ngx_del_timer(timer);
    }
}


static void
on_keep_alive(ngx_event_t *ev)
{
    start_waiting_jobs(ev->data);
}
