#include "gate/upload.h"

typedef struct ngx_http_scrubbe_upload_s {
    ngx_http_scrubbe_check_t *check;
    ngx_chain_t *held;                  /* the end of the body */
    ngx_http_scrubbe_outcome_t outcome; /* of the first check */
} upload_t;

static ngx_http_request_body_filter_pt next_body_filter;


void
ngx_http_scrubbe_note_admission(const ngx_http_scrubbe_check_t *check)
{
    ngx_http_scrubbe_caller_t *caller = check->caller;

    /* Redis knows nothing of another issuer's tokens. */
    if (caller != NULL && caller->issuer.len == 0) {
        check->state->admitted_by = check->conf;
        check->state->admitted = caller;
    }
}


static bool
ends_body(const ngx_chain_t *in)
{
    while (in != NULL && !in->buf->last_buf) {
        in = in->next;
    }

    return in != NULL;
}


/* An unbuffered request has reached the upstream already. */
static bool
needs_second_check(ngx_http_request_t *r, const ngx_http_scrubbe_state_t *state)
{
    return state->admitted != NULL && state->admitted->outcome == SCRUBBE_OK
           && state->admitted->confirmed_at != ngx_current_msec
           && !r->request_body_no_buffering
           && !ngx_http_scrubbe_has_routes(ngx_http_scrubbe_loc_conf(r));
}


/* nginx's reader of the body then calls the filter again. */
static void
on_checked(void *data)
{
    const ngx_http_request_t *r = data;

    ngx_post_event(r->connection->read, &ngx_posted_events);
}


/* False for lack of memory. */
static bool
begin_second_check(ngx_http_request_t *r, ngx_http_scrubbe_state_t *state,
                   ngx_chain_t *in)
{
    upload_t *upload = ngx_pcalloc(r->pool, sizeof(*upload));
    ngx_http_scrubbe_check_t *check = ngx_http_scrubbe_check_create(r);

    if (upload == NULL || check == NULL
        || ngx_chain_add_copy(r->pool, &upload->held, in) != NGX_OK)
    {
        return false;
    }

    upload->check = check;
    upload->outcome = state->outcome;
    state->upload = upload;

    check->rules = &state->admitted_by->rules;
    check->allow_signed = state->admitted_by->allow_signed;
    check->caller = state->admitted;
    check->handler = on_checked;
    check->data = r;
    ngx_http_scrubbe_check_doubt(check);
    (void) ngx_http_scrubbe_check_run(check);

    return true;
}


static ngx_int_t
pass_if_checked(ngx_http_request_t *r, ngx_http_scrubbe_state_t *state)
{
    const upload_t *upload = state->upload;
    ngx_http_scrubbe_check_t *check = upload->check;

    if (check->suspended) {
        return next_body_filter(r, NULL);
    }

    state->upload = NULL;
    state->admitted = NULL;

    if (!ngx_http_scrubbe_refuses(check->outcome)) {
        state->outcome = upload->outcome;
        return next_body_filter(r, upload->held);
    }

    /* A proxied error page would get the caller's identity and half a body. */
    r->error_page = 1;
    r->keepalive = 0;

    return ngx_http_scrubbe_refuse(check, check->outcome);
}


static ngx_int_t
body_filter(ngx_http_request_t *r, ngx_chain_t *in)
{
    ngx_http_scrubbe_state_t *state = ngx_http_scrubbe_find_state(r);

    if (state == NULL) {
        return next_body_filter(r, in);
    }

    if (state->upload == NULL) {
        if (!needs_second_check(r, state) || !ends_body(in)) {
            return next_body_filter(r, in);
        }

        if (!begin_second_check(r, state, in)) {
            return NGX_HTTP_INTERNAL_SERVER_ERROR;
        }
    }

    return pass_if_checked(r, state);
}


void
ngx_http_scrubbe_add_upload_filter(void)
{
    next_body_filter = ngx_http_top_request_body_filter;
    ngx_http_top_request_body_filter = body_filter;
}
