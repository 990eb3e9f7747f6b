/* A token is good only while its session exists. Times are seconds. */

#ifndef SCRUBBE_STORE_SESSIONS_H
#define SCRUBBE_STORE_SESSIONS_H

#include "store/users.h"

/* One more session ends the one that was used longest ago. */
#define SCRUBBE_SESSIONS_MAX 100

typedef struct {
    time_t access;
    time_t refresh;
    time_t session;
    time_t grace;
} scrubbe_lifetimes_t;

typedef struct {
    scrubbe_session_ref_t ref;
    time_t issued;  /* of the refresh token of ref's generation */
    time_t expires; /* unless it is refreshed; no token may outlive this */
    time_t ends;

    /* Of the client that logged in. Neither holds a control character. */
    ngx_str_t address;
    ngx_str_t user_agent;
} scrubbe_session_t;

/* Times are milliseconds. An earlier release has stored only id and used. */
typedef struct {
    ngx_str_t id;
    int64_t created;
    int64_t used;
    ngx_str_t address;
    ngx_str_t user_agent;
} scrubbe_listed_session_t;

typedef struct {
    scrubbe_listed_session_t *items; /* the newest first */
    size_t count;
} scrubbe_session_list_t;

/*
 * Also replaces the password's hash, unless new_hash is empty. USER_CHANGED
 * if the user is no longer as they were read.
 */
void scrubbe_store_begin_session(scrubbe_store_t *store,
                                 const scrubbe_user_t *user, ngx_str_t new_hash,
                                 const scrubbe_lifetimes_t *lifetimes,
                                 scrubbe_session_t *session);

/*
 * Moves session->ref on to its successor. NO_SESSION, or TOKEN_REUSED where an
 * old token has come too late and ended the session.
 */
void scrubbe_store_refresh_session(scrubbe_store_t *store,
                                   const scrubbe_lifetimes_t *lifetimes,
                                   scrubbe_session_t *session);

/* The same, but a token that is good is left as it is. */
void scrubbe_store_detect_reuse(scrubbe_store_t *store,
                                const scrubbe_lifetimes_t *lifetimes,
                                const scrubbe_session_t *session);

/* Starts the old token's grace time. Unawaited: the handler is not called. */
void scrubbe_store_session_delivered(scrubbe_store_t *store,
                                     const scrubbe_session_ref_t *successor);

/* Notes that a cookie's session is in use. Unawaited, too. */
void scrubbe_store_session_used(scrubbe_store_t *store,
                                const scrubbe_session_ref_t *session);

/* Those that have not expired. */
void scrubbe_store_list_sessions(scrubbe_store_t *store,
                                 const scrubbe_handle_t *user,
                                 scrubbe_session_list_t *list);

void scrubbe_store_end_session(scrubbe_store_t *store,
                               const scrubbe_session_ref_t *session);

/* For one that has ended already. It only sets the store's leases_end. */
void scrubbe_store_session_ended(scrubbe_store_t *store,
                                 const scrubbe_session_ref_t *session);

#endif
