/* Costs at and above each limit, and damaged forms. The hashes are made up. */

#include "auth/password.h"

#include "tap.h"

/* Base64 and hexadecimal text of so many bytes. */
#define B15 "AAAAAAAAAAAAAAAAAAAA"
#define B16 B15 "AA"
#define B20 B15 "AAAAAAA"
#define B32 B15 B15 "AAA"
#define B33 B32 "A"
#define B64 B33 B15 B16
#define B65 B64 "A"
#define H8  "0123456789abcdef"
#define H16 H8 H8
#define H32 H16 H16
#define H64 H32 H32

#define MD5_TEXT    "abcdefghijklmnopqrstu."
#define BCRYPT_TAIL "jnlFw2e0bFIOmx4g5QBMa.qaBpuw9Ub8DJU3prJLwFSXf4X5J1Kxy"
#define FIREBASE    ",ss=Bw==,sk=" B64 "$c2FsdA$" B64
#define HUGE_COST   "999999999999999999"
#define UNKNOWN     "must be a bcrypt"

static const char *const problems[][2] = {
    { "pbkdf2_sha256$5000000$salt$" B32, NULL },
    { "pbkdf2_sha256$5000001$salt$" B32, "above 5000000" },
    { "pbkdf2_sha256$4294967297$salt$" B32, "PBKDF2 cost" },
    { "pbkdf2_sha256$" HUGE_COST "$salt$" B32, "PBKDF2 cost" },
    { "pbkdf2_sha256$" HUGE_COST "9$salt$" B32, "damaged" },
    { "pbkdf2_sha256$0$salt$" B32, "damaged" },
    { "pbkdf2_sha256$1$$" B32, "damaged" },
    { "pbkdf2_sha256$1$sa\nlt$" B32, "damaged" },
    { "pbkdf2_sha256$1$salt$" B20, "damaged" },
    { "pbkdf2_sha256$1$salt$", "damaged" },
    { "pbkdf2:sha512:2500000$salt$" H64, NULL },
    { "pbkdf2:sha512:2500001$salt$" H64, "above 2500000" },
    { "pbkdf2:sha384:2500001$salt$" H32 H16, "above 2500000" },
    { "pbkdf2:sha512:1$salt$" H32, "damaged" },
    { "pbkdf2:sha256:1$salt$" H32 "0", "damaged" },
    { "pbkdf2:sha256:1$salt$" H16 H8 "0123456789abcdeg", "damaged" },
    { "pbkdf2:md5:1$salt$" H16, UNKNOWN },
    { "$pbkdf2-sha256$i=2500000$c2FsdA$" B64, NULL },
    { "$pbkdf2-sha256$i=2500001$c2FsdA$" B33, "above 5000000" },
    { "$pbkdf2$i=1250000$c2FsdA$" B64, NULL },
    { "$pbkdf2$i=1250001$c2FsdA$" B64, "above 5000000" },
    { "$pbkdf2-sha512$i=1250001$c2FsdA$" B65, "above 2500000" },
    { "$pbkdf2-sha256$i=1$c2FsdA$" B16, NULL },
    { "$pbkdf2-sha256$i=1$c2FsdA$" B15, "damaged" },
    { "$pbkdf2-sha256$i=1$c2FsdA$====", "damaged" },
    { "$pbkdf2-sha256$i=1,l=64$c2FsdA$" B32, "damaged" },
    { "$pbkdf2-sha256$i=1,l=0$c2FsdA$" B32, "damaged" },
    { "$pbkdf2-sha256$1$c2FsdA$" B20, "damaged" },
    { "{pbkdf2}" H16 H32, "damaged" },
    { "{pbkdf2@SpringSecurity_v5_8}" H8 H32, "damaged" },

    { "scrypt:262144:8:2$salt$" H64, NULL },
    { "scrypt:262144:9:1$salt$" H64, "memory cost" },
    { "scrypt:524288:8:1$salt$" H64, "memory cost" },
    { "scrypt:262144:8:3$salt$" H64, "N times r times p" },
    { "scrypt:2:32:32$salt$" H64, NULL },
    { "scrypt:2:1:1025$salt$" H64, "above 1024" },
    { "scrypt:4294967296:4294967296:1$salt$" H64, "memory cost" },
    { "scrypt:2:2:" HUGE_COST "$salt$" H64, "N times r times p" },
    { "scrypt:32768:1:1$salt$" H64, NULL },
    { "scrypt:65536:1:1$salt$" H64, "damaged" },
    { "scrypt:1:8:1$salt$" H64, "damaged" },
    { "scrypt:1000:8:1$salt$" H64, "damaged" },
    { "scrypt:2:0:1$salt$" H64, "damaged" },
    { "scrypt:2:8:1$salt$" H32, "damaged" },
    { "scrypt$16384$salt$8$32$" B64, NULL },
    { "scrypt$16384$salt$8$33$" B64, "N times r times p" },
    { "scrypt$16384$salt$8$1$" B32, "damaged" },
    { "{scrypt}$120802$c2FsdA$" B32, NULL },
    { "{scrypt}$130801$c2FsdA$" B32, "memory cost" },
    { "{scrypt}$ff0801$c2FsdA$" B32, "memory cost" },
    { "{scrypt}$10e0801$c2FsdA$" B32, "damaged" },
    { "{scrypt}$e0001$c2FsdA$" B32, "damaged" },
    { "{scrypt}$e0800$c2FsdA$" B32, "damaged" },
    { "{scrypt}$e0801$c2FsdA$" B15, "damaged" },
    { "$fbscrypt$v=1,n=18,r=8,p=1" FIREBASE, NULL },
    { "$fbscrypt$v=1,n=19,r=8,p=1" FIREBASE, "memory cost" },
    { "$fbscrypt$v=1,n=78,r=8,p=1" FIREBASE, "memory cost" },
    { "$fbscrypt$v=2,n=14,r=8,p=1" FIREBASE, "damaged" },
    { "$fbscrypt$v=1,n=14,r=8,p=1,sk=" B64 "$c2FsdA$" B32, "damaged" },
    { "$fbscrypt$v=1,n=14,r=8,p=1,sk=" B15 "$c2FsdA$" B15, "damaged" },
    { "$fbscrypt$v=1,n=14,r=8,p=1,sk=$c2FsdA$", "damaged" },
    { "$fbscrypt$v=1,n=14,r=8,p=1$c2FsdA$" B64, "damaged" },

    { "$P$Esaltsalt" MD5_TEXT, NULL },
    { "$P$Fsaltsalt" MD5_TEXT, "phpass cost" },
    { "$H$Ssaltsalt" MD5_TEXT, "phpass cost" },
    { "$P$Tsaltsalt" MD5_TEXT, "damaged" },
    { "$P$5saltsalt" MD5_TEXT, NULL },
    { "$P$4saltsalt" MD5_TEXT, "damaged" },
    { "$P$Bsalt" MD5_TEXT, "damaged" },
    { "$apr1$saltsalt9$" MD5_TEXT, "damaged" },
    { "$apr1$salt$abcdefghijklmnopqrstuv", "damaged" },
    { "$apr1$salt$", "damaged" },
    { "$1$saltsalt9$" MD5_TEXT, "damaged" },
    { "$1$sa:lt$" MD5_TEXT, "damaged" },
    { "{SHA}" B16, "damaged" },
    { "{SHA}" B32, "damaged" },
    { "{SSHA}" B20, NULL },
    { "{SSHA}" B16, "damaged" },
    { "{MD5}", "damaged" },
    { "{MD5}{salt" H16, "damaged" },
    { "{SHA-256}{salt}" H16, "damaged" },
    { "{sha256}" H32, "damaged" },

    { "$wp$2y$14$" BCRYPT_TAIL, NULL },
    { "$wp$2y$15$" BCRYPT_TAIL, "bcrypt cost" },
    { "bcrypt_sha256$$2b$15$" BCRYPT_TAIL, "bcrypt cost" },
    { "bcrypt$$2b$15$" BCRYPT_TAIL, "bcrypt cost" },
    { "{bcrypt}$2a$15$" BCRYPT_TAIL, "bcrypt cost" },
    { "{bcrypt}$2x$10$" BCRYPT_TAIL, "damaged" },
    { "{bcrypt}$1$salt$" MD5_TEXT, "damaged" },
    { "argon2$argon2id$v=19$m=102400,t=2,p=8$" B16 "$" B32, NULL },
    { "argon2$argon2id$v=19$m=262145,t=1,p=1$" B16 "$" B32, "memory cost" },
    { "{argon2}$argon2id$v=19$m=65536,t=17,p=1$" B16 "$" B32, "m times t" },

    /* ASP.NET's version 3: iterations, then functions, then salts. */
    { "AQAAAAEATEtAAAAAEAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"
      "AAAAAAAAAAAAAA==",
      NULL },
    { "AQAAAAEATEtBAAAAEAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"
      "AAAAAAAAAAAAAA==",
      "above 5000000" },
    { "AQAAAAAAJiWhAAAAEAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"
      "AAAAAAAAAAAAAA==",
      "above 5000000" },
    { "AQAAAAIAJiWhAAAAEAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"
      "AAAAAAAAAAAAAA==",
      "above 2500000" },
    { "AQAAAAH/////AAAAEAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"
      "AAAAAAAAAAAAAA==",
      "PBKDF2 cost" },
    { "AQAAAAEAAAAAAAAAEAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"
      "AAAAAAAAAAAAAA==",
      "damaged" },
    { "AQAAAAMAAAABAAAAEAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"
      "AAAAAAAAAAAAAA==",
      "damaged" },
    { "AQAAAAEAAAABAAAADwAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"
      "AAAAAAAAAAAAAA==",
      "damaged" },
    { "AQAAAAEAAAABAAAAIAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"
      "AAAAAAAAAAAAAA==",
      NULL },
    { "AQAAAAEAAAABAAAAIQAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"
      "AAAAAAAAAAAAAA==",
      "damaged" },
    { "AQAAAAEAAAABAAAAMAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"
      "AAAAAAAAAAAAAA==",
      "damaged" },
    { "AQAAAAEAAAAB/////wAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"
      "AAAAAAAAAAAAAA==",
      "damaged" },

    /* Text that resembles ASP.NET's. */
    { "A" B64 "==", UNKNOWN },
    { "AP" B33 B15 "==", NULL },
    { "AZ" B33 B15 "==", UNKNOWN },
    { "AP" B33 B15, UNKNOWN },
    { "AQAAAA", UNKNOWN },
    { "ALongPassphraseOfSixtyEightLettersThatSomebodyHasKeptInTheClearAsIs1",
      UNKNOWN },
    { H32, UNKNOWN },

    { "{noop}secret", "clear-text" },
    { "{PLAIN}secret", "clear-text" },
    { "{ldap}secret", "clear-text" },
    { "{noop}" H64 H64, "clear-text" },
    { "{MD4}" H16, "docs/migration.md" },
    { "!unusableDjangoPassword", UNKNOWN },
    { "pbkdf2:sha512:1$" H64 "$" H64, "at most 255" },
};


int
main(void)
{
    for (size_t i = 0; i < scrubbe_array_size(problems); i++) {
        is_problem(scrubbe_password_hash_problem(S(problems[i][0])),
                   problems[i][1], problems[i][0]);
    }

    ok(scrubbe_password_verify(S("wrong"), S("scrypt:262144:8:1$salt$" H64))
           == SCRUBBE_PASSWORD_WRONG,
       "OpenSSL lets scrypt have the most memory that we accept");

    return done_testing();
}
