/*
 * What is measured, and its text for Prometheus. In a worker whose
 * configuration serves no metrics, measuring does nothing.
 */

#ifndef SCRUBBE_METRICS_H
#define SCRUBBE_METRICS_H

#include "text/text.h"

typedef struct scrubbe_metrics_s scrubbe_metrics_t;

typedef enum {
    SCRUBBE_CREDENTIAL_NONE,
    SCRUBBE_CREDENTIAL_BEARER,
    SCRUBBE_CREDENTIAL_KEY,
    SCRUBBE_CREDENTIAL_COOKIE
} scrubbe_credential_t;

typedef enum {
    SCRUBBE_PASSWORD_QUEUE,
    SCRUBBE_MAIL_QUEUE
} scrubbe_measured_queue_t;

typedef enum {
    SCRUBBE_MAIL_SENT,
    SCRUBBE_MAIL_FAILED, /* given up on */
    SCRUBBE_MAIL_DROPPED /* the queue was full */
} scrubbe_mail_result_t;

typedef enum {
    SCRUBBE_WAIT_OF_CHANGE, /* for leases to end */
    SCRUBBE_WAIT_OF_REQUEST /* for leased units to come back */
} scrubbe_measured_wait_t;

/* A label's values. They need no escaping, and may repeat. */
typedef struct {
    const ngx_str_t *values;
    ngx_uint_t count;
} scrubbe_label_t;

/* A status or a group is then named by its index here. */
scrubbe_metrics_t *scrubbe_metrics_create(ngx_conf_t *cf,
                                          scrubbe_label_t statuses,
                                          scrubbe_label_t groups);

/* In each worker. */
void scrubbe_metrics_start(scrubbe_metrics_t *metrics);

/* These are for the event loop, not for threads. */

void scrubbe_measure_request(scrubbe_credential_t credential,
                             ngx_uint_t status);
void scrubbe_measure_leased_request(void);
void scrubbe_measure_lease_wait(scrubbe_measured_wait_t wait,
                                int64_t milliseconds);
void scrubbe_measure_excess(ngx_uint_t group, bool dry_run);
void scrubbe_measure_lost_charge(ngx_uint_t group);
void scrubbe_measure_login(bool succeeded);
void scrubbe_measure_redis(bool answered, uint64_t microseconds);
void scrubbe_measure_mail(scrubbe_mail_result_t result);

/* Whenever the length of this worker's queue changes. */
void scrubbe_measure_queue(scrubbe_measured_queue_t queue, ngx_uint_t length);

/* The sums over all workers. False for lack of memory. */
bool scrubbe_metrics_text(ngx_pool_t *pool, ngx_str_t *text);

#endif
