/*
 * The names of Redis keys; for this folder alone. Each is made in the store's
 * pool and has no data where memory ran out.
 */

#ifndef SCRUBBE_STORE_NAMES_H
#define SCRUBBE_STORE_NAMES_H

#include "auth/ids.h"
#include "store/store.h"
#include "store/subject.h"

/* The prefix, then the parts. */
ngx_str_t scrubbe_name_join(const scrubbe_store_t *store,
                            const ngx_str_t *parts, size_t count);

ngx_str_t scrubbe_name_user(const scrubbe_store_t *store,
                            const scrubbe_handle_t *user);
ngx_str_t scrubbe_name_sessions(const scrubbe_store_t *store,
                                const scrubbe_handle_t *user);
ngx_str_t scrubbe_name_fence(const scrubbe_store_t *store,
                             const scrubbe_handle_t *user, ngx_str_t claim);
ngx_str_t scrubbe_name_secret(const scrubbe_store_t *store,
                              const scrubbe_handle_t *user, ngx_str_t kind);
ngx_str_t scrubbe_name_retired(const scrubbe_store_t *store,
                               const scrubbe_handle_t *user);

/* A counter or a history. The mark ends the subject's hash tag. */
ngx_str_t scrubbe_name_of_subject(const scrubbe_store_t *store,
                                  scrubbe_subject_t subject, ngx_str_t mark,
                                  ngx_str_t what);

/* Entries of the two indexes. */
ngx_str_t scrubbe_name_email(const scrubbe_store_t *store, ngx_str_t email);
ngx_str_t scrubbe_name_imported_key(const scrubbe_store_t *store,
                                    ngx_str_t hash);

/* A pattern for SCAN that the name of every user matches. */
ngx_str_t scrubbe_name_any_user(const scrubbe_store_t *store);

/* The handle in such a name, which it points into; empty if there is none. */
ngx_str_t scrubbe_name_tag(const scrubbe_store_t *store, ngx_str_t name);

#endif
