#include "auth/password_format.h"

#include "auth/password.h"
#include "auth/password_crypt_format.h"
#include "auth/password_kdf_format.h"
#include "text/base64url.h"
#include "text/scan.h"

/* About a second of one core. */
#define ARGON2_MEMORY_MAX 262144  /* KiB */
#define ARGON2_WORK_MAX   1048576 /* KiB times passes */
#define ARGON2_LANES_MAX  64

#define ARGON2_TAG_MIN     12
#define ARGON2_LANE_MEMORY 8 /* KiB, at least */

typedef struct {
    const char *prefix;
    scrubbe_hash_reader_t *read;
    scrubbe_hash_kind_t kind;
    const EVP_MD *(*md)(void);
} form_t;

static scrubbe_hash_reader_t read_argon2;
static scrubbe_hash_reader_t read_wordpress_bcrypt;
static scrubbe_hash_reader_t read_wordpress_phpass;

/* Their readers take the whole text. */
static const form_t crypt_forms[] = {
    { "$2a$", scrubbe_read_bcrypt, SCRUBBE_HASH_BCRYPT, NULL },
    { "$2b$", scrubbe_read_bcrypt, SCRUBBE_HASH_BCRYPT, NULL },
    { "$2y$", scrubbe_read_bcrypt, SCRUBBE_HASH_BCRYPT, NULL },
    { "$5$", scrubbe_read_sha_crypt, SCRUBBE_HASH_SHA_CRYPT, NULL },
    { "$6$", scrubbe_read_sha_crypt, SCRUBBE_HASH_SHA_CRYPT, NULL },
    { "$1$", scrubbe_read_md5_crypt, SCRUBBE_HASH_MD5_CRYPT, NULL },
};

/* Their readers take what follows the prefix. */
static const form_t forms[] = {
    { "$argon2", read_argon2, SCRUBBE_HASH_ARGON2, NULL },

    /* Django */
    { "pbkdf2_sha256$", scrubbe_read_django_pbkdf2, SCRUBBE_HASH_PBKDF2,
      EVP_sha256 },
    { "pbkdf2_sha1$", scrubbe_read_django_pbkdf2, SCRUBBE_HASH_PBKDF2,
      EVP_sha1 },
    { "argon2$argon2", read_argon2, SCRUBBE_HASH_ARGON2, NULL },
    { "bcrypt_sha256$", scrubbe_read_bcrypt, SCRUBBE_HASH_BCRYPT_SHA256, NULL },
    { "bcrypt$", scrubbe_read_bcrypt, SCRUBBE_HASH_BCRYPT, NULL },
    { "scrypt$", scrubbe_read_django_scrypt, SCRUBBE_HASH_SCRYPT, NULL },

    /* Werkzeug */
    { "pbkdf2:sha1:", scrubbe_read_werkzeug_pbkdf2, SCRUBBE_HASH_PBKDF2,
      EVP_sha1 },
    { "pbkdf2:sha224:", scrubbe_read_werkzeug_pbkdf2, SCRUBBE_HASH_PBKDF2,
      EVP_sha224 },
    { "pbkdf2:sha256:", scrubbe_read_werkzeug_pbkdf2, SCRUBBE_HASH_PBKDF2,
      EVP_sha256 },
    { "pbkdf2:sha384:", scrubbe_read_werkzeug_pbkdf2, SCRUBBE_HASH_PBKDF2,
      EVP_sha384 },
    { "pbkdf2:sha512:", scrubbe_read_werkzeug_pbkdf2, SCRUBBE_HASH_PBKDF2,
      EVP_sha512 },
    { "scrypt:", scrubbe_read_werkzeug_scrypt, SCRUBBE_HASH_SCRYPT, NULL },

    /* Keycloak, Auth0, passlib and Firebase */
    { "$pbkdf2$", scrubbe_read_phc_pbkdf2, SCRUBBE_HASH_PBKDF2, EVP_sha1 },
    { "$pbkdf2-sha1$", scrubbe_read_phc_pbkdf2, SCRUBBE_HASH_PBKDF2, EVP_sha1 },
    { "$pbkdf2-sha256$", scrubbe_read_phc_pbkdf2, SCRUBBE_HASH_PBKDF2,
      EVP_sha256 },
    { "$pbkdf2-sha512$", scrubbe_read_phc_pbkdf2, SCRUBBE_HASH_PBKDF2,
      EVP_sha512 },
    { "$fbscrypt$", scrubbe_read_firebase_scrypt, SCRUBBE_HASH_FIREBASE, NULL },

    /* WordPress and phpBB */
    { "$wp", read_wordpress_bcrypt, SCRUBBE_HASH_BCRYPT_HMAC, NULL },
    { "$P$", read_wordpress_phpass, SCRUBBE_HASH_PHPASS, EVP_md5 },
    { "$H$", scrubbe_read_phpass, SCRUBBE_HASH_PHPASS, EVP_md5 },

    /* htpasswd */
    { "$apr1$", scrubbe_read_apr1, SCRUBBE_HASH_APR1, EVP_md5 },
    { "{SHA}", scrubbe_read_ldap_sha, SCRUBBE_HASH_SALT_LAST, EVP_sha1 },
    { "{SSHA}", scrubbe_read_ldap_salted_sha, SCRUBBE_HASH_SALT_LAST,
      EVP_sha1 },

    /* Spring Security */
    { "{bcrypt}", scrubbe_read_bcrypt, SCRUBBE_HASH_BCRYPT, NULL },
    { "{argon2}$argon2", read_argon2, SCRUBBE_HASH_ARGON2, NULL },
    { "{argon2@SpringSecurity_v5_8}$argon2", read_argon2, SCRUBBE_HASH_ARGON2,
      NULL },
    { "{pbkdf2}", scrubbe_read_spring_5_5_pbkdf2, SCRUBBE_HASH_PBKDF2,
      EVP_sha1 },
    { "{pbkdf2@SpringSecurity_v5_8}", scrubbe_read_spring_5_8_pbkdf2,
      SCRUBBE_HASH_PBKDF2, EVP_sha256 },
    { "{scrypt}$", scrubbe_read_spring_scrypt, SCRUBBE_HASH_SCRYPT, NULL },
    { "{scrypt@SpringSecurity_v5_8}$", scrubbe_read_spring_scrypt,
      SCRUBBE_HASH_SCRYPT, NULL },
    { "{sha256}", scrubbe_read_spring_standard, SCRUBBE_HASH_SALT_FIRST,
      EVP_sha256 },
    { "{SHA-256}", scrubbe_read_spring_digest, SCRUBBE_HASH_SALT_LAST,
      EVP_sha256 },
    { "{SHA-1}", scrubbe_read_spring_digest, SCRUBBE_HASH_SALT_LAST, EVP_sha1 },
    { "{MD5}", scrubbe_read_spring_digest, SCRUBBE_HASH_SALT_LAST, EVP_md5 },
    { "{ldap}{SHA}", scrubbe_read_ldap_sha, SCRUBBE_HASH_SALT_LAST, EVP_sha1 },
    { "{ldap}{SSHA}", scrubbe_read_ldap_salted_sha, SCRUBBE_HASH_SALT_LAST,
      EVP_sha1 },
};

static const char damaged_argon2[] = "is a damaged or incomplete Argon2 hash";


/* Libraries differ in the order of the three. */
static const char *
read_argon2_costs(ngx_str_t costs, scrubbe_argon2_t *argon2)
{
    int64_t memory = 0, passes = 0, lanes = 0;

    do {
        if (!scrubbe_hash_scan_cost(&costs, "m=", &memory)
            && !scrubbe_hash_scan_cost(&costs, "t=", &passes)
            && !scrubbe_hash_scan_cost(&costs, "p=", &lanes))
        {
            return damaged_argon2;
        }
    } while (scrubbe_scan_literal(&costs, ","));

    if (costs.len > 0 || memory == 0 || passes == 0 || lanes == 0
        || memory < lanes * ARGON2_LANE_MEMORY)
    {
        return damaged_argon2;
    }

    if (memory > ARGON2_MEMORY_MAX) {
        return "has an Argon2 memory cost above m=262144 (256 MiB), which "
               "would stall logins";
    }

    if (passes > ARGON2_WORK_MAX / memory) {
        return "has an Argon2 cost (m times t) above 1048576, which would "
               "stall logins";
    }

    if (lanes > ARGON2_LANES_MAX) {
        return "has an Argon2 cost above p=64, which would stall logins";
    }

    argon2->memory = (uint32_t) memory;
    argon2->passes = (uint32_t) passes;
    argon2->lanes = (uint32_t) lanes;

    return NULL;
}


/* Returns the length, or 0. */
static uint32_t
read_argon2_bytes(ngx_str_t text, u_char out[SCRUBBE_ARGON2_BYTES_MAX])
{
    ngx_str_t bytes = scrubbe_text(out, 0);

    return scrubbe_base64_decode_any(text, &bytes, SCRUBBE_ARGON2_BYTES_MAX)
               ? (uint32_t) bytes.len
               : 0;
}


static const char *
read_argon2(ngx_str_t rest, scrubbe_hash_t *hash)
{
    scrubbe_argon2_t *argon2 = &hash->argon2;
    const char *problem;

    if (scrubbe_scan_literal(&rest, "id$")) {
        argon2->type = Argon2_id;

    } else if (scrubbe_scan_literal(&rest, "i$")) {
        argon2->type = Argon2_i;

    } else if (scrubbe_scan_literal(&rest, "d$")) {
        argon2->type = Argon2_d;

    } else {
        return damaged_argon2;
    }

    if (scrubbe_scan_literal(&rest, "v=19$")) {
        argon2->version = ARGON2_VERSION_13;

    } else {
        (void) scrubbe_scan_literal(&rest, "v=16$");
        argon2->version = ARGON2_VERSION_10;
    }

    problem = read_argon2_costs(scrubbe_text_cut(&rest, '$'), argon2);
    if (problem != NULL) {
        return problem;
    }

    argon2->salt_len =
        read_argon2_bytes(scrubbe_text_cut(&rest, '$'), argon2->salt);
    argon2->tag_len = read_argon2_bytes(rest, argon2->tag);

    if (argon2->salt_len < ARGON2_MIN_SALT_LENGTH
        || argon2->tag_len < ARGON2_TAG_MIN)
    {
        return damaged_argon2;
    }

    return NULL;
}


static const char *
read_wordpress_bcrypt(ngx_str_t rest, scrubbe_hash_t *hash)
{
    hash->wordpress = true;

    return scrubbe_read_bcrypt(rest, hash);
}


static const char *
read_wordpress_phpass(ngx_str_t rest, scrubbe_hash_t *hash)
{
    hash->wordpress = true;

    return scrubbe_read_phpass(rest, hash);
}


static const char *
read_form(const form_t *form, ngx_str_t text, scrubbe_hash_t *hash)
{
    hash->kind = form->kind;
    hash->md = form->md != NULL ? form->md() : NULL;

    return form->read(text, hash);
}


/* Spring's "{ldap}" compares the text itself unless a scheme follows. */
static bool
is_clear_text(ngx_str_t text)
{
    return scrubbe_text_starts_with(text, scrubbe_literal("{noop}"))
           || scrubbe_text_starts_with(text, scrubbe_literal("{PLAIN}"))
           || (scrubbe_scan_literal(&text, "{ldap}")
               && !scrubbe_scan_literal(&text, "{"));
}


const char *
scrubbe_hash_parse(ngx_str_t text, scrubbe_hash_t *hash)
{
    ngx_memzero(hash, sizeof(*hash));

    if (is_clear_text(text)) {
        return "is a clear-text password, not a hash";
    }

    if (text.len >= SCRUBBE_PASSWORD_HASH_MAX) {
        return "must be at most 255 bytes long";
    }

    for (size_t i = 0; i < scrubbe_array_size(forms); i++) {
        if (scrubbe_scan_literal(&text, forms[i].prefix)) {
            return read_form(&forms[i], text, hash);
        }
    }

    for (size_t i = 0; i < scrubbe_array_size(crypt_forms); i++) {
        const form_t *form = &crypt_forms[i];

        if (scrubbe_text_starts_with(text, scrubbe_text_of(form->prefix))) {
            return read_form(form, text, hash);
        }
    }

    if (scrubbe_is_aspnet_hash(text)) {
        return scrubbe_read_aspnet(text, hash);
    }

    return "must be a bcrypt, Argon2 or other hash that docs/migration.md "
           "lists";
}


/* Argon2 uses the standard alphabet, with no padding. */
static void
encode_argon2_bytes(const u_char *bytes, size_t len, char *out)
{
    ngx_str_t text =
        scrubbe_base64url_encode(scrubbe_text(bytes, len), (u_char *) out);

    for (size_t i = 0; i < text.len; i++) {
        if (out[i] == '-' || out[i] == '_') {
            out[i] = out[i] == '-' ? '+' : '/';
        }
    }

    out[text.len] = '\0';
}


bool
scrubbe_argon2_format(const scrubbe_argon2_t *argon2, char *out, size_t room)
{
    char salt[scrubbe_base64url_len(SCRUBBE_ARGON2_BYTES_MAX) + 1];
    char tag[sizeof(salt)];
    int len;

    encode_argon2_bytes(argon2->salt, argon2->salt_len, salt);
    encode_argon2_bytes(argon2->tag, argon2->tag_len, tag);

    len = snprintf(out, room, "$%s$v=%u$m=%u,t=%u,p=%u$%s$%s",
                   argon2_type2string(argon2->type, 0), argon2->version,
                   argon2->memory, argon2->passes, argon2->lanes, salt, tag);

    return len > 0 && (size_t) len < room;
}
