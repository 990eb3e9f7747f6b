/* A route's answers. They are sent directly, so error_page leaves them be. */

#ifndef NGX_HTTP_SCRUBBE_ANSWER_H
#define NGX_HTTP_SCRUBBE_ANSWER_H

#include "api/call.h"

/* Takes data over; NULL stands for a failure to make it. */
void ngx_http_scrubbe_succeed(ngx_http_scrubbe_call_t *call, ngx_uint_t status,
                              const char *message, json_t *data);

/*
 * The same with 200, for data that is an empty array or has one as its last
 * member. The items, which are JSON already, go into that array.
 */
void ngx_http_scrubbe_succeed_with_items(ngx_http_scrubbe_call_t *call,
                                         const char *message, json_t *data,
                                         const ngx_str_t *items, size_t count);

void ngx_http_scrubbe_fail(ngx_http_scrubbe_call_t *call,
                           ngx_http_scrubbe_outcome_t outcome);

/* Takes data over, if there is any. */
void ngx_http_scrubbe_fail_with(ngx_http_scrubbe_call_t *call,
                                ngx_http_scrubbe_outcome_t outcome,
                                json_t *data);

/* Answers 400, and returns true, if the body or a field of it is wrong. */
bool ngx_http_scrubbe_reject_body(ngx_http_scrubbe_call_t *call);

/* For handlers outside the routes; returns the code to finalize with. */
ngx_int_t ngx_http_scrubbe_send(ngx_http_request_t *r, ngx_uint_t status,
                                ngx_str_t type, ngx_str_t body);

/* The header alone, as ngx_http_send_header(). length may be -1. */
ngx_int_t ngx_http_scrubbe_send_header(ngx_http_request_t *r, ngx_uint_t status,
                                       ngx_str_t type, off_t length);

#endif
