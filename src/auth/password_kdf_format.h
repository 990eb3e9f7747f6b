/* Reads the forms of PBKDF2 and scrypt, and holds the limits on their cost. */

#ifndef SCRUBBE_PASSWORD_KDF_FORMAT_H
#define SCRUBBE_PASSWORD_KDF_FORMAT_H

#include "auth/password_fields.h"

scrubbe_hash_reader_t scrubbe_read_django_pbkdf2;
scrubbe_hash_reader_t scrubbe_read_werkzeug_pbkdf2;
scrubbe_hash_reader_t scrubbe_read_phc_pbkdf2;
scrubbe_hash_reader_t scrubbe_read_spring_5_5_pbkdf2;
scrubbe_hash_reader_t scrubbe_read_spring_5_8_pbkdf2;

scrubbe_hash_reader_t scrubbe_read_django_scrypt;
scrubbe_hash_reader_t scrubbe_read_werkzeug_scrypt;
scrubbe_hash_reader_t scrubbe_read_spring_scrypt;
scrubbe_hash_reader_t scrubbe_read_firebase_scrypt;

/* ASP.NET Identity's hashes have no prefix, so the reader takes all of one. */
bool scrubbe_is_aspnet_hash(ngx_str_t text);
scrubbe_hash_reader_t scrubbe_read_aspnet;

#endif
