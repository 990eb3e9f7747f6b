/*
 * Reads the forms in the style of crypt(3), and plain digests, and holds the
 * limits on their cost.
 */

#ifndef SCRUBBE_PASSWORD_CRYPT_FORMAT_H
#define SCRUBBE_PASSWORD_CRYPT_FORMAT_H

#include "auth/password_fields.h"

/* libcrypt needs their prefix, so these take it as well. */
scrubbe_hash_reader_t scrubbe_read_bcrypt;
scrubbe_hash_reader_t scrubbe_read_sha_crypt;
scrubbe_hash_reader_t scrubbe_read_md5_crypt;

scrubbe_hash_reader_t scrubbe_read_apr1;
scrubbe_hash_reader_t scrubbe_read_phpass;

scrubbe_hash_reader_t scrubbe_read_ldap_sha;
scrubbe_hash_reader_t scrubbe_read_ldap_salted_sha;
scrubbe_hash_reader_t scrubbe_read_spring_digest;
scrubbe_hash_reader_t scrubbe_read_spring_standard;

#endif
