# Settings carry into nested locations, and into "if" and "limit_except" blocks.

use v5.36;
use lib 't/lib';
use Scrubbe::Blocks;

our $viewer = 'Authorization: Bearer '
  . Scrubbe::Blocks::gateway()->signed_in_user(roles => ['VIEWER'])->{accessToken};

run_tests();

__DATA__

=== TEST 1: a nested location is protected
--- config
location /t/ {
    scrubbe_auth on;
    location ~ \.php$ { proxy_pass http://app; }
}
--- request
GET /t/index.php
--- error_code: 401

=== TEST 2: and has the outer requirements and limits
--- http_config
$TEST_NGINX_DEFAULTS
scrubbe_limit_group outer limit=7 window=1h;
--- config
location /t/ {
    scrubbe_auth on;
    scrubbe_require_role ADMIN;
    scrubbe_limit outer;
    location /t/inner { scrubbe_require_scope incidents:read; proxy_pass http://app; }
}
--- request
GET /t/inner
--- more_headers eval
$::viewer
--- error_code: 403
--- response_headers
RateLimit-Policy: 7;w=3600
--- response_body_like: ADMIN

=== TEST 3: unless it opens itself
--- config
location /t/ {
    scrubbe_auth on;
    scrubbe_require_role ADMIN;
    location /t/open { scrubbe_auth off; proxy_pass http://app; }
}
--- request
GET /t/open
--- response_headers
!RateLimit-Limit
--- response_body chomp
upstream

=== TEST 4: an "if" block with a handler of its own is protected
--- config
location /t {
    scrubbe_auth on;
    if ($arg_beta) { proxy_pass http://app; }
}
--- request
GET /t?beta=1
--- error_code: 401

=== TEST 5: and has the location's requirements and origins
--- config
location /t {
    scrubbe_auth on;
    scrubbe_require_scope incidents:write;
    scrubbe_cors https://app.example.com;
    if ($arg_beta) { set $beta 1; }
    proxy_pass http://app;
}
--- request
GET /t?beta=1
--- more_headers eval
"$::viewer\nOrigin: https://app.example.com"
--- error_code: 403
--- response_headers
Access-Control-Allow-Origin: https://app.example.com

=== TEST 6: a "limit_except" block is protected
--- config
location /t {
    scrubbe_auth on;
    limit_except GET { allow all; }
    proxy_pass http://app;
}
--- request
DELETE /t
--- error_code: 401

=== TEST 7: and has the location's requirements
--- config
location /t {
    scrubbe_auth on;
    scrubbe_require_scope incidents:read write=incidents:write;
    limit_except GET { proxy_pass http://app; }
}
--- request
DELETE /t
--- more_headers eval
$::viewer
--- error_code: 403
--- response_body_like: incidents:write

=== TEST 8: its "deny" holds against a good token
--- config
location /t {
    scrubbe_auth on;
    limit_except GET { deny all; }
    proxy_pass http://app;
}
--- request
DELETE /t
--- more_headers eval
$::viewer
--- error_code: 403

=== TEST 9: the API answers inside "if"
--- config
location /t/ {
    scrubbe_api auth;
    if ($arg_beta) { set $beta 1; }
}
--- request
GET /t/me?beta=1
--- more_headers eval
$::viewer
--- response_body_like: "VIEWER"

=== TEST 10: and inside "limit_except", by its own rules
--- config
location /t/ {
    scrubbe_api keys;
    limit_except GET { allow all; }
}
--- request
POST /t/createapikey
--- error_code: 401
--- response_body_like: Bearer token

=== TEST 11: settings of the http block reach a named location
--- http_config
$TEST_NGINX_DEFAULTS
scrubbe_auth on;
--- config
location /t   { scrubbe_auth off; try_files /nonexistent @app; }
location @app { proxy_pass http://app; }
--- request
GET /t
--- error_code: 401

=== TEST 12: "off" lifts inherited requirements
--- config
location /t/ {
    scrubbe_auth on;
    scrubbe_require_role ADMIN;
    scrubbe_require_scope incidents:write;
    scrubbe_require_environment PRODUCTION;
    location /t/inner {
        scrubbe_require_role off;
        scrubbe_require_scope off;
        scrubbe_require_environment off;
        location /t/inner/most { proxy_pass http://app; }
    }
}
--- request
GET /t/inner/most
--- more_headers eval
$::viewer
--- error_code: 200

=== TEST 13: but not the need for a credential
--- config
location /t/ {
    scrubbe_auth on;
    scrubbe_require_role ADMIN;
    scrubbe_require_scope incidents:write;
    scrubbe_require_environment PRODUCTION;
    location /t/inner {
        scrubbe_require_role off;
        scrubbe_require_scope off;
        scrubbe_require_environment off;
        location /t/inner/most { proxy_pass http://app; }
    }
}
--- request
GET /t/inner/most
--- error_code: 401

=== TEST 14: nor a requirement of another kind
--- config
location /t/ {
    scrubbe_auth on;
    scrubbe_require_role ADMIN;
    scrubbe_require_scope incidents:write;
    scrubbe_require_environment PRODUCTION;
    location /t/inner {
        scrubbe_require_role off;
        scrubbe_require_environment off;
        location /t/inner/most { proxy_pass http://app; }
    }
}
--- request
GET /t/inner/most
--- more_headers eval
$::viewer
--- error_code: 403
--- response_body_like: incidents:write
