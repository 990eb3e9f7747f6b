/* Hashes that other systems made. A comment names the maker of each. */

#include "auth/password.h"

#include "tap.h"
#include "verify_password.h"

#include <openssl/err.h>

#define PASSWORD "correct hörse"

/* Of PASSWORD. */
static const char *const hashes[] = {
    /* Django 6.0.3. The first has its default cost. */
    "pbkdf2_sha256$1200000$L0kwK1NOO9b5hCdHH7rLQg$EOLfiSQShm4v5Tq2AgLBXlo"
    "QTcLiw97TpJK/nX9HR+4=",
    "pbkdf2_sha1$1000$NE76JFBO96SY3T3OYEs1Sn$ThfwL5zBdKIIecRIHm1+bebrvLI=",
    "argon2$argon2id$v=19$m=64,t=2,p=8$QzBzelZoazNTOG5adXlLZGM3Qjl4NQ$o+u"
    "TmG7oIPitsr21w5wVba+j96wWE6cXO+3WOhdNuKQ",
    "bcrypt_sha256$$2b$04$phAnrBRiCiycbZM.2vERj.jyZqBwqmgcEGApsH/fagOtsSA"
    "vNIQNi",
    "bcrypt$$2b$04$9sohX3.YwmeXO49NUw12K.ShgZSHvS/81uXhOCTsSmA19.sy3nSpC",
    "scrypt$16384$73p6S9FDWHdrk2UdTBnMOp$8$5$nDA63HIKfWEQQyQZk0bRKxCI4apC"
    "d1vHtYzLLkqbA+sDxsxT+3t5+5TvK9gThLY1AthzlXfZ9IPs0mM2zWr+Zg==",

    /* The same, set to our own parameters: only its prefix is foreign. */
    "argon2$argon2id$v=19$m=19456,t=2,p=1$MDEyMzQ1Njc4OWFiY2RlZg$UgFlEwvY"
    "7eMdEVnPMjpq/lp+xO6M2nlqrJYok3JEGr8",

    /* Werkzeug 3.1.9 */
    "pbkdf2:sha1:1000$RlECeKOSpRCrgOEp$23569cb4dd8a79151c4af9456042505589"
    "7a8410",
    "pbkdf2:sha224:1000$UgZ2OLi2NOoiwPnC$9d9e5641e7d6561f67d6ccbd60087902"
    "f886769db6ddbb181ddd3245",
    "pbkdf2:sha256:1000$LANqrw2A4NVhxlC9$8048a55e89fd3c21146eb9d75395cbcb"
    "4d1a96311905aa4455ef8750e8aef1c0",
    "pbkdf2:sha384:1000$2sqPyMfvODXKoEPM$afef1fce50e7a714aaca8f7694851005"
    "5f88d3ab23fd0f09a52f0f9334e466f306e0d633b9633f81b042c311f14fc051",
    "pbkdf2:sha512:1000$qQscOwwEVD991ilr$04e6035518ef64ded7a5e5abe5f9999d"
    "447430fc1afaeb08765ddfabc3f030c0f780b8b5dd45de704c794e711930ca749661"
    "84180f85753af65e2f24e5ce1f6d",
    "scrypt:32768:8:1$9mOeErNvydjnDeh2$b4d1f8f195a2022a7b79629a13b15d4b4b"
    "218b2ca84923a9b43859fa1ac055510cd6515939beb9d00f2151c8edf42d003ca2b6"
    "76e2677e656d551ae0acd54fc0",

    /* passlib 1.7.4 */
    "$pbkdf2$1000$..9zaXh0ZWVuIGJ5dGVzLg$nhEk.rHJqr12cwNsGHSyaTLGXF4",
    "$pbkdf2-sha256$1000$..9zaXh0ZWVuIGJ5dGVzLg$GslL6tGlxhAQ4e2lFg2w/9ORF"
    "C4XhpKOMBwB3RtThgk",
    "$pbkdf2-sha512$1000$..9zaXh0ZWVuIGJ5dGVzLg$Z96VkfKYZC4KTLCG2rQePQqLc"
    "EBWdS3K1.n/3ObWfn7cIS8SbbKjedFsKqs5MyJmB5trXlm07gf9dLXyhT.Pbw",
    "$H$9j2sg9WZ5KCRXds1j.MJ3Mn74IgQvK0",

    /* The first of passlib's, respelled in PHC's form. */
    "$pbkdf2-sha1$i=1000$++9zaXh0ZWVuIGJ5dGVzLg==$nhEk+rHJqr12cwNsGHSyaTL"
    "GXF4=",
    "$pbkdf2$i=1000,l=20$++9zaXh0ZWVuIGJ5dGVzLg$nhEk+rHJqr12cwNsGHSyaTLGX"
    "F4",

    /* ASP.NET Core 10.0.0's PasswordHasher: version 3, and version 2. */
    "AQAAAAIAAYagAAAAENp9tt2ls+GrFk3zGzhGjeXoXxYqIQMaugiQHFwTLts7zERDzlxb"
    "s/LDWJ9zNOpuwQ==",
    "AHnCYKh9hPDYHvvH+fjJ94mXXTVjoVqxHHDyqNBSjUtT755nfQO3Q/cDs7sD4MH81g==",

    /* Its private HashPasswordV3(), called with SHA-1 and with SHA-256. */
    "AQAAAAAAACcQAAAAEHdjO9nKdqscSz1wQacir8U/X+b++y7AqPmW0gIWKH1oCyqpre9Y"
    "DElWtTy0ylTf6A==",
    "AQAAAAEAACcQAAAAEApZBCMwmPUmNPyY60F3iDyD4MKNiKok8YPjm9zg33O8ndBFbeE7"
    "X5BofVuXbvY4ew==",

    /* Spring Security 7.2.0-SNAPSHOT's PasswordEncoderFactories */
    "{bcrypt}$2a$10$Aig5HyuE/Ei2EnQzDj5KtePSvbP1ePHqpFoZ5K2QDB4QlQ4sBikiC",
    "{argon2}$argon2id$v=19$m=4096,t=3,p=1$BAQ4JqwUSSEUN7NPII0dOQ$sdXWma3"
    "4QTrVfGkWP9ZL1yGp1WwfHn/92bOCEKDKBqA",
    "{argon2@SpringSecurity_v5_8}$argon2id$v=19$m=16384,t=2,p=1$IawzNKUI5"
    "pOXZrD3A8B6ZA$aqY6me6lEkJrfNh/qOsq0K5fRWAbS4pigp1X5UOXun4",
    "{pbkdf2}6e8993876d854523106ae601290ccb51383a61ede0d2abee51a8e4163ea6"
    "e53dbfd4f356c1516176",
    "{pbkdf2@SpringSecurity_v5_8}bd8e8ed85ad756794c501f9c2207c238fedb0013"
    "78b5c9eb6c278c48dc7bb802a82f9c33c85ed88c159ce1019f04a5a7",
    "{scrypt}$e0801$rmlDCM/V4+lUgYCPA29yChpd3Cg6C03JstMl2iyR/VKcJdmFa4XiO"
    "RKktuwESratS7qD850688oxGhrH7/97pQ==$9oCZj5Tg1lWREPrcjghaAfdklKOH2LcK"
    "S/qBKQshq/E=",
    "{scrypt@SpringSecurity_v5_8}$100801$l3UbSC71scId7YewYrfEkg==$uBEKyGx"
    "zyzSC6VWE0tSmv60ynxv3kUJson0UK5K8SOM=",
    "{sha256}fd56c6a0191c68454f9ac650de2929abcec01d9c4f8d69ebb5d3c1c44692"
    "dde82421eac1333485ba",
    "{SHA-256}{ZzEhd0XW2ie2CQwiVZx/Q6iGL6oFGol9ZNb/m7Fmu8k=}8a3a3595f24a7"
    "5b41ba608e3315f25de556cebd0fd566e7ac7afb93d4e0592a5",
    "{SHA-1}{ftMFqO0PxenKHWY/cyf9VuLVDAxzCTtXDGaWe1yJ/AQ=}982f2bb936e1de1"
    "b19f04686af42cab789bfc045",
    "{MD5}{CeImpcnDVudryISacpBzP4umdnfXdC6wZeD6ZLqomEU=}551f6a5f0d278373f"
    "11a7b34211ae64e",
    "{ldap}{SSHA}hE6PbJF/QbDxLx5BXGRKIitC9AyBJM5pdIEtSg==",

    /* The last one without "{ldap}". */
    "{SSHA}hE6PbJF/QbDxLx5BXGRKIitC9AyBJM5pdIEtSg==",

    /* WordPress 6.8.3's wp_hash_password(), by default and with phpass. */
    "$wp$2y$04$50nzkaWE/0igGuDO1pyIB.IYa9FyvBGvTXiIWnnqhWqceIa/wTspe",
    "$P$Btz3W4ngWRCbtHyiAPvD2rZ7wUHNNI.",

    /* htpasswd of Apache 2.4.72 */
    "$apr1$KxA9eg9T$7VElYFG7xLamIAgDQjrZ20",
    "{SHA}rJD/5olTxW7AqKHZorModWn6ltY=",

    /* The last one's digest behind Spring's prefixes, with no salt. */
    "{ldap}{SHA}rJD/5olTxW7AqKHZorModWn6ltY=",
    "{SHA-1}ac90ffe68953c56ec0a8a1d9a2b3287569fa96d6",

    /* "openssl passwd" of OpenSSL 3.0.19 */
    "$1$y4Mm/ZdX$JaXPoV2AolSTILecjX.ky1",
    "$apr1$ab$4rBZ5LlzdZjWpj1Thnfay1",
};

static const char *const published[][2] = {
    /* From Django's own tests: the form without a version. */
    { "secret",
      "argon2$argon2i$m=8,t=1,p=1$c29tZXNhbHQ$gwQOXSNhxiOxPOA0+PY10P9QFO4NA"
      "YysnqRt1GSQLE55m+2GYDt9FEjPMHhP2Cuf0nOEXXMocVrsJAtNSsKyfg" },

    /* From the README of Google's firebase/scrypt, in Supabase's form. */
    { "user1password",
      "$fbscrypt$v=1,n=14,r=8,p=1,ss=Bw==,sk=jxspr8Ki0RYycVU8zykbdLGjFQ3McF"
      "UH0uiiTvC8pVMXAn210wjLNmdZJzxUECKbm0QsEmYUSDzZvpjeJ9WmXA==$42xEC+ixf"
      "3L2lw==$lSrfV15cpx95/sZS2W9c9Kp6i/LVgQNDNC/qzrCnh1SAyZvqmZqAjTdn3aoI"
      "tz+VHjoZilo78198JAdRuid5lQ==" },

    /* The same, URL-safe and with no padding. */
    { "user1password",
      "$fbscrypt$v=1,n=14,r=8,p=1,ss=Bw,sk=jxspr8Ki0RYycVU8zykbdLGjFQ3McFUH"
      "0uiiTvC8pVMXAn210wjLNmdZJzxUECKbm0QsEmYUSDzZvpjeJ9WmXA$42xEC-ixf3L2l"
      "w$lSrfV15cpx95_sZS2W9c9Kp6i_LVgQNDNC_qzrCnh1SAyZvqmZqAjTdn3aoItz-VHj"
      "oZilo78198JAdRuid5lQ" },

    /* The same, with the separator joined to the salt. */
    { "user1password",
      "$fbscrypt$v=1,n=14,r=8,p=1,sk=jxspr8Ki0RYycVU8zykbdLGjFQ3McFUH0uiiTv"
      "C8pVMXAn210wjLNmdZJzxUECKbm0QsEmYUSDzZvpjeJ9WmXA==$42xEC+ixf3L2lwc=$"
      "lSrfV15cpx95/sZS2W9c9Kp6i/LVgQNDNC/qzrCnh1SAyZvqmZqAjTdn3aoItz+VHjoZ"
      "ilo78198JAdRuid5lQ==" },

    /* Published by a third party as stored by Keycloak 26; respelled. */
    { "secret",
      "$argon2id$v=19$m=7168,t=5,p=1$LRScGShC7shkdoU5B1UgUQ$xKjWvB9+0sSP6wT"
      "qI1JoEI7w+iA0x9VDhPgmrOHRG80" },

    /* Published by another as stored by Keycloak; respelled. Two blocks. */
    { "RdaRfqP7Y89vy2",
      "$pbkdf2-sha256$i=27500$Td6XuopYK6JNfUnIlqYMOQ==$ZXVC08Hf4jBOoYzVoNWY"
      "jQijsMC2oc/OUa9LciiIJ/1XHPF/qPiY1DqwLLDN2hYFmf/1kApkveD8/Pr7GVqjgw==" },

    /* From a published example of an MQTT broker's password file. */
    { "password",
      "$pbkdf2-sha512$i=100000,l=64$HqJwOCHweNk1pLryiu3RsA$KVSvxKYcibIG5S5n"
      "55RvxKRTdAAfCUtBJoy5IuFzdSZyzkwvUcU+FPawEWFPn+06JyZsndfRTfpiEh+2eSJL"
      "kg" },
};

static char successor[SCRUBBE_PASSWORD_HASH_MAX];

/* How many more times OpenSSL gets memory; negative for no limit. */
static long allocations_left = -1;


/* A first login, which leaves its new hash in successor. */
static bool
logs_in(ngx_str_t password, const char *hash)
{
    return is_right(password, hash)
           && scrubbe_password_rehash(password, S(hash), successor);
}


static void
test_hash(const char *password, const char *hash)
{
    ngx_str_t with_nul = scrubbe_text(password, strlen(password) + 1);

    is_problem(scrubbe_password_hash_problem(S(hash)), NULL, hash);
    ok(is_wrong(S("correct horse"), hash) && is_wrong(S(""), hash)
           && is_wrong(with_nul, hash),
       "wrong passwords");
    ok(logs_in(S(password), hash) && is_right(S(password), successor)
           && !scrubbe_password_rehash(S(password), S(successor), successor),
       "the right one, which replaces it once");
}


static void
test_long_passwords(void)
{
    /* By the same Django, WordPress and htpasswd. */
    static const char *const of_81[] = {
        "bcrypt_sha256$$2b$04$KxaHAsFjF5LE4e85nWm.UO1vnaQQVoeaz5BCUgrszOwvvrh"
        "vVeLXa",
        "$wp$2y$04$PPVOQwEJUm6wJ4fK2olyf.9dNJmZoZ8Eyw3QKhpZiArI9glqQ2q5a",
        "$P$BU5Nm/s49juRjVp.kehKHgm5qnDDYY1",
        "$apr1$lKi7BB/0$eP8fHYhWMKAQpKctG27gq0",
    };

    /* By Python's bcrypt, behind the prefixes of Django and Spring. */
    static const char *const cut[] = {
        "bcrypt$$2b$04$md92OYjB1WA0P693Iked3.vw11Tai9gCdEqYaimF6Qx60CvOMlWZC",
        "{bcrypt}$2b$04$md92OYjB1WA0P693Iked3.vw11Tai9gCdEqYaimF6Qx60CvOMlWZC",
    };

    for (size_t i = 0; i < scrubbe_array_size(of_81); i++) {
        ok(logs_in(repeated("", "x", 72, "true tail"), of_81[i])
               && is_wrong(repeated("", "x", 72, "wrong tail"), of_81[i])
               && is_wrong(repeated("", "x", 72, "wrong tail"), successor),
           "it and its successor read past 72 bytes: %s", of_81[i]);
        ok(is_wrong(repeated("", "'", 16384, ""), of_81[i])
               && is_wrong(repeated("", "'", 4096, ""), of_81[i]),
           "the longest passwords are no error");
    }

    for (size_t i = 0; i < scrubbe_array_size(cut); i++) {
        ok(logs_in(repeated("", "x", 72, "wrong tail"), cut[i])
               && is_right(repeated("", "x", 72, "true tail"), successor),
           "a wrong tail does not become the password: %s", cut[i]);
    }

    ok(is_right(repeated("", "x", 4096, ""),
                "$P$BiHN77Og4WLW0hGPjqzyb.po7402Xo/"),
       "WordPress's phpass takes 4096 bytes, and so do we");
}


/* By WordPress 6.8.3, given the password as each name says. */
static void
test_wordpress(const char *padded, const char *slashed, const char *unslashed)
{
    ok(logs_in(S(" " PASSWORD " "), padded) && is_right(S(PASSWORD), successor),
       "a stray space does not become the password: %s", padded);
    ok(logs_in(S(PASSWORD), padded)
           && is_right(S(" " PASSWORD "\t\n"), successor)
           && is_wrong(S("correcthörse"), successor),
       "nor does a missing one");

    ok(logs_in(S("it's a \\ \"horse\""), slashed)
           && is_right(S("it's a \\ \"horse\""), successor),
       "a password that a form has escaped");
    ok(is_right(S("it\\'s a \\\\ \\\"horse\\\""), slashed)
           && !logs_in(S("it\\'s a \\\\ \\\"horse\\\""), slashed),
       "its escaped spelling does not become the password");
    ok(logs_in(S("it's a horse"), unslashed), "one that was not escaped");
}


static void
test_untrimmed_phpass(void)
{
    /* By WordPress's PasswordHash class itself, which does not trim. */
    static const char hash[] = "$P$BnalH7E6lAhVslvHqW2O0AMGLGb2yd1";

    ok(is_wrong(S(PASSWORD), hash) && logs_in(S(" " PASSWORD " "), hash)
           && is_right(S(" " PASSWORD " "), successor),
       "phpass outside WordPress keeps its spaces");
    ok(logs_in(S(PASSWORD), "$H$9j2sg9WZ5KCRXds1j.MJ3Mn74IgQvK0")
           && is_wrong(S(PASSWORD " "), successor),
       "other successors do not trim");
}


static void *
limited_realloc(void *block, size_t size, const char *file, int line)
{
    if (allocations_left == 0) {
        return NULL;
    }

    allocations_left -= allocations_left > 0;

    return realloc(block, size);
}


static void *
limited_malloc(size_t size, const char *file, int line)
{
    return limited_realloc(NULL, size, file, line);
}


static void
plain_free(void *block, const char *file, int line)
{
    free(block);
}


/* Their digests are zeros, which is what a failure might leave behind. */
static void
test_failures(void)
{
    static const char *const zeros[] = {
        "$pbkdf2-sha256$i=1$c2FsdA$AAAAAAAAAAAAAAAAAAAAAA",
        "{scrypt}$10101$c2FsdA$AAAAAAAAAAAAAAAAAAAAAA",
        "$fbscrypt$v=1,n=1,r=1,p=1,sk=AAAAAAAAAAAAAAAAAAAAAA$c2FsdA$"
        "AAAAAAAAAAAAAAAAAAAAAA",
        "{SHA}AAAAAAAAAAAAAAAAAAAAAAAAAAA=",
        "$apr1$salt$......................",
        "$P$5saltsalt......................",
        "$wp$2y$04$.....................................................",
        "bcrypt_sha256$$2b$04$"
        ".....................................................",
    };

    for (size_t i = 0; i < scrubbe_array_size(zeros); i++) {
        bool safe = is_wrong(S(PASSWORD), zeros[i]), failed = false;

        for (long allowed = 0; allowed < 4; allowed++) {
            scrubbe_password_verdict_t verdict;

            allocations_left = allowed;
            verdict = scrubbe_password_verify(S(PASSWORD), S(zeros[i]));
            allocations_left = -1;

            failed = failed || verdict == SCRUBBE_PASSWORD_ERROR;
            safe = safe && verdict != SCRUBBE_PASSWORD_RIGHT
                   && ERR_peek_error() == 0;
        }

        ok(safe && failed, "OpenSSL has no memory: %s", zeros[i]);
    }
}


int
main(void)
{
    ok(CRYPTO_set_mem_functions(limited_malloc, limited_realloc, plain_free),
       "OpenSSL takes our allocator");

    for (size_t i = 0; i < scrubbe_array_size(hashes); i++) {
        test_hash(PASSWORD, hashes[i]);
    }

    for (size_t i = 0; i < scrubbe_array_size(published); i++) {
        test_hash(published[i][0], published[i][1]);
    }

    test_long_passwords();
    test_wordpress(
        "$wp$2y$04$lwtQRC/NzDWxSBThWF5dKu4/i0fwf0UrC7GIh0klNWVr4MqOWejtu",
        "$wp$2y$04$RehKjQDyCSigXWVKxf4Hr.R/Y8vN5YLc13wnugGWnSWTC2y6tdGd6",
        "$wp$2y$04$TdUpaSi7k56r8rUEEo9U.OwIMAaAydPM.8SrBX0IMDHkFYMd2pvN.");
    test_wordpress("$P$Bb2iGOzt0sBGEjCOAxnccnzBQg3CvA/",
                   "$P$ByzAYRujJw9i46gr7jn0ZdMWPG5JZn0",
                   "$P$BLeeeAMSrYDehpw8KTS66Ejc13sPE01");
    test_untrimmed_phpass();
    test_failures();

    return done_testing();
}
