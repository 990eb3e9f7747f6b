# A mistake in the configuration keeps nginx from starting, and the message has
# the file, the line and the cure.

use v5.36;
use lib 't/lib';
use Scrubbe::Blocks;
use Scrubbe::Util qw(write_file);

write_file("$ENV{TEST_NGINX_DIR}/line2.conf", <<'END');
location /t {
    scrubbe_require_role ADMIN;
}
END

write_file("$ENV{TEST_NGINX_DIR}/utf16.key", "\xff\xfe" . "k\0" x 48);

add_block_preprocessor(sub ($block) {
    my $message = $block->error_log =~ s/\n\z//r;

    $block->set_value(config    => '# nothing') if !defined $block->config;
    $block->set_value(error_log => qr/\[emerg\](?=.* in \S+[.]conf:\d+).*$message/);
});

run_tests();

__DATA__

=== TEST 1: no signing key
--- http_config
    # nothing
--- config
    scrubbe_auth on;
--- must_die
--- error_log
needs a signing key.*scrubbe_jwt_key



=== TEST 2: an API with no signing key
--- http_config
    # nothing
--- config
    location /auth/ { scrubbe_api auth; }
--- must_die
--- error_log
"scrubbe_api" needs a signing key



=== TEST 3: a weak signing key
--- http_config
    scrubbe_jwt_key $TEST_NGINX_DIR/short.key;
--- must_die
--- error_log
short.key.*32



=== TEST 4: an empty key after a good one
--- http_config
    scrubbe_jwt_key $TEST_NGINX_DIR/jwt.key $TEST_NGINX_DIR/empty.key;
--- must_die
--- error_log
empty.key.*32



=== TEST 5: a key file that is not there
--- http_config
    scrubbe_jwt_key $TEST_NGINX_DIR/missing.key;
--- must_die
--- error_log
missing.key.*No such file



=== TEST 6: a weak admin key
--- http_config
    scrubbe_admin_key $TEST_NGINX_DIR/short.key;
--- must_die
--- error_log
short.key.*32



=== TEST 7: an admin key that no header can carry
--- http_config
    scrubbe_admin_key $TEST_NGINX_DIR/line2.conf;
--- must_die
--- error_log
cannot be sent in a header



=== TEST 8: two signing key directives
--- http_config
    $TEST_NGINX_DEFAULTS
    scrubbe_jwt_key $TEST_NGINX_DIR/jwt.key;
--- must_die
--- error_log
is duplicate: name all files in one



=== TEST 9: a Redis address of another kind
--- http_config
    scrubbe_redis http://127.0.0.1;
--- must_die
--- error_log
redis://



=== TEST 10: an unknown mode
--- config
    scrubbe_auth yes;
--- must_die
--- error_log
"yes".*use on, bearer, api_key, optional or off



=== TEST 11: an unknown API
--- config
    location /t/ { scrubbe_api users; }
--- must_die
--- error_log
"users".*auth



=== TEST 12: an API in a regex location
--- config
    location ~ ^/t { scrubbe_api auth; }
--- must_die
--- error_log
put it in a prefix location



=== TEST 13: an API beside another handler
--- config
    location /t/ { scrubbe_api keys; proxy_pass http://app; }
--- must_die
--- error_log
needs a location of its own



=== TEST 14: a rule with no scrubbe_auth, at its own file and line
--- config
    include $TEST_NGINX_DIR/line2.conf;
--- must_die
--- error_log
never be enforced: add "scrubbe_auth on".* in \S+/line2.conf:2\b



=== TEST 15: a rule under scrubbe_auth off
--- config
    scrubbe_auth on;
    location /t { scrubbe_auth off; scrubbe_require_scope a; }
--- must_die
--- error_log
"scrubbe_require_scope" would never be enforced



=== TEST 16: a rule where a credential is optional
--- config
    location /t { scrubbe_auth optional; scrubbe_require_scope a; }
--- must_die
--- error_log
"scrubbe_auth optional" lets anyone in



=== TEST 17: a server's rule that one of its locations would miss
--- config
    scrubbe_require_scope a;
    location /t { scrubbe_auth on; }
    location /open { }
--- must_die
--- error_log
never be enforced at location "/open"



=== TEST 18: an environment where no key is taken
--- config
    location /t { scrubbe_auth bearer; scrubbe_require_environment STAGING; }
--- must_die
--- error_log
takes no keys



=== TEST 19: a role where only keys are taken
--- config
    location /t { scrubbe_auth api_key; scrubbe_require_role ADMIN; }
--- must_die
--- error_log
refuses every key.*add "scrubbe_require_scope"



=== TEST 20: a rule on an API
--- config
    location /t/ { scrubbe_api keys; scrubbe_require_role ADMIN; }
--- must_die
--- error_log
applies its routes' own rules



=== TEST 21: a rule written twice
--- config
    location /t { scrubbe_auth on; scrubbe_require_scope a; scrubbe_require_scope b; }
--- must_die
--- error_log
is duplicate: put all its values in one



=== TEST 22: scopes with a comma between them
--- config
    location /t { scrubbe_auth on; scrubbe_require_scope a, b; }
--- must_die
--- error_log
invalid scope "a,".*spaces between scopes



=== TEST 23: an empty write=
--- config
    location /t { scrubbe_auth on; scrubbe_require_scope a write=; }
--- must_die
--- error_log
invalid scope ""



=== TEST 24: an unknown environment
--- config
    location /t { scrubbe_auth on; scrubbe_require_environment LIVE; }
--- must_die
--- error_log
"LIVE": use PRODUCTION, STAGING or DEVELOPMENT



=== TEST 25: a character that no scope may have
--- http_config
    $TEST_NGINX_DEFAULTS
    scrubbe_role READER a"b;
--- must_die
--- error_log
invalid scope "a"b"



=== TEST 26: a role declared twice
--- http_config
    $TEST_NGINX_DEFAULTS
    scrubbe_role VIEWER reports:read;
--- must_die
--- error_log
duplicate role "VIEWER"



=== TEST 27: an unknown group
--- config
    location /t { scrubbe_limit global hourly; }
--- must_die
--- error_log
unknown limit group "hourly": declare it



=== TEST 28: off among groups
--- config
    location /t { scrubbe_limit global off; }
--- must_die
--- error_log
"off"



=== TEST 29: a new group with no window
--- http_config
    $TEST_NGINX_DEFAULTS
    scrubbe_limit_group hourly limit=5 key=a;
--- must_die
--- error_log
needs both limit= and window=



=== TEST 30: a limit of zero
--- http_config
    $TEST_NGINX_DEFAULTS
    scrubbe_limit_group global limit=0 window=1m;
--- must_die
--- error_log
invalid "limit=0"



=== TEST 31: a window that is no time
--- http_config
    $TEST_NGINX_DEFAULTS
    scrubbe_limit_group global limit=1 window=soon;
--- must_die
--- error_log
invalid "window=soon"



=== TEST 32: a misspelt parameter
--- http_config
    $TEST_NGINX_DEFAULTS
    scrubbe_limit_group global rate=5 window=1m;
--- must_die
--- error_log
"rate": use limit=, window=, key=, by=, algorithm=, burst=, cost= or charge=



=== TEST 33: a lifetime of zero
--- http_config
    $TEST_NGINX_DEFAULTS
    scrubbe_token_lifetime access=0;
--- must_die
--- error_log
invalid "access=0"



=== TEST 34: an unknown lifetime
--- http_config
    $TEST_NGINX_DEFAULTS
    scrubbe_token_lifetime idle=5m;
--- must_die
--- error_log
"idle": use access=



=== TEST 35: no hashing threads
--- http_config
    $TEST_NGINX_DEFAULTS
    scrubbe_password_hashing threads=0;
--- must_die
--- error_log
invalid "threads=0"



=== TEST 36: a missing semicolon would give one role the next one's scopes
--- http_config
    scrubbe_role GUEST incidents:read
    scrubbe_role OWNER *;
--- must_die
--- error_log
"scrubbe_role" is a directive: add the ";"



=== TEST 37: or drop a requirement
--- config
    scrubbe_auth on;
    scrubbe_require_role VIEWER
    scrubbe_require_scope incidents:write;
--- must_die
--- error_log
"scrubbe_require_scope" is a directive: add the ";"



=== TEST 38: two limits for one group
--- http_config
    $TEST_NGINX_DEFAULTS
    scrubbe_limit_group hourly limit=$arg_n limit=5 window=1h;
--- must_die
--- error_log
give "limit=" only once



=== TEST 39: an empty key, which would put all clients on one counter
--- http_config
    $TEST_NGINX_DEFAULTS
    scrubbe_limit_group hourly limit=5 window=1h key=;
--- must_die
--- error_log
give "key=" a value



=== TEST 40: a lifetime given twice
--- http_config
    $TEST_NGINX_DEFAULTS
    scrubbe_token_lifetime access=5m access=7d;
--- must_die
--- error_log
give "access=" only once



=== TEST 41: a queue given twice
--- http_config
    $TEST_NGINX_DEFAULTS
    scrubbe_password_hashing queue=1 queue=2;
--- must_die
--- error_log
give "queue=" only once



=== TEST 42: a window that is too long
--- http_config
    $TEST_NGINX_DEFAULTS
    scrubbe_limit_group global window=2y;
--- must_die
--- error_log
invalid "window=2y": give a time from 1s to 366d



=== TEST 43: a key in UTF-16
--- http_config
    scrubbe_jwt_key $TEST_NGINX_DIR/utf16.key;
--- must_die
--- error_log
utf16.key" is in UTF-16: save it as UTF-8



=== TEST 44: "off" among roles
--- config
    scrubbe_auth on;
    scrubbe_require_role ADMIN off;
--- must_die
--- error_log
"off" cannot name a role or a scope



=== TEST 45: a variable as a role
--- config
    scrubbe_auth on;
    scrubbe_require_role $arg_role;
--- must_die
--- error_log
invalid role ".arg_role".*no variables



=== TEST 46: commas between roles
--- config
    scrubbe_auth on;
    scrubbe_require_role ADMIN, ENGINEER;
--- must_die
--- error_log
invalid role "ADMIN,".*spaces between them



=== TEST 47: a role named "off"
--- http_config
    $TEST_NGINX_DEFAULTS
    scrubbe_role OFF incidents:read;
--- must_die
--- error_log
"OFF" cannot name a role



=== TEST 48: keys alone, once the scope beside a role is lifted
--- config
    scrubbe_auth api_key;
    scrubbe_require_role ADMIN;
    scrubbe_require_scope incidents:read;
    location /t { scrubbe_require_scope off; }
--- must_die
--- error_log
alone refuses every key



=== TEST 49: a calendar that there is not
--- http_config
    $TEST_NGINX_DEFAULTS
    scrubbe_limit_group global window=week;
--- must_die
--- error_log
"window=week": give a time from 1s to 366d, such as 15m, or day or month



=== TEST 50: by= something else
--- http_config
    $TEST_NGINX_DEFAULTS
    scrubbe_limit_group global by=tenant;
--- must_die
--- error_log
"by=tenant": use caller, owner or address



=== TEST 51: both by= and key=
--- http_config
    $TEST_NGINX_DEFAULTS
    scrubbe_limit_group global by=owner key=$host;
--- must_die
--- error_log
give either key= or by=



=== TEST 52: an unknown algorithm
--- http_config
    $TEST_NGINX_DEFAULTS
    scrubbe_limit_group global algorithm=sliding;
--- must_die
--- error_log
"algorithm=sliding": use fixed or gcra



=== TEST 53: a burst in a fixed window
--- http_config
    $TEST_NGINX_DEFAULTS
    scrubbe_limit_group global burst=5;
--- must_die
--- error_log
"burst=5": it needs algorithm=gcra



=== TEST 54: a burst of nothing
--- http_config
    $TEST_NGINX_DEFAULTS
    scrubbe_limit_group global algorithm=gcra burst=0;
--- must_die
--- error_log
"burst=0": give a number from 1



=== TEST 55: a negative cost
--- http_config
    $TEST_NGINX_DEFAULTS
    scrubbe_limit_group global cost=-1;
--- must_die
--- error_log
"cost=-1": give a whole number from 0



=== TEST 56: a charge that is no number
--- http_config
    $TEST_NGINX_DEFAULTS
    scrubbe_limit_group global charge=tokens;
--- must_die
--- error_log
"charge=tokens": give a whole number from 0



=== TEST 57: a cost for wrong passwords
--- http_config
    $TEST_NGINX_DEFAULTS
    scrubbe_limit_group failed_login cost=0;
--- must_die
--- error_log
"failed_login" takes no by=, cost= or charge=



=== TEST 58: by= for the reserve
--- http_config
    $TEST_NGINX_DEFAULTS
    scrubbe_limit_group scrubbe.reserve by=owner;
--- must_die
--- error_log
"scrubbe.reserve" takes no by=, cost= or charge=



=== TEST 59: a history that is too long
--- http_config
    $TEST_NGINX_DEFAULTS
    scrubbe_usage_history 401;
--- must_die
--- error_log
give a number of days from 1 to 400, or off



=== TEST 60: a lease that is too long
--- http_config
    scrubbe_lease 11s;
--- must_die
--- error_log
invalid value "11s" of "scrubbe_lease": give a time from 1ms to 10s



=== TEST 61: a lease of no time
--- http_config
    scrubbe_lease 0;
--- must_die
--- error_log
give a time from 1ms to 10s



=== TEST 62: "on" for a lease
--- http_config
    scrubbe_lease on;
--- must_die
--- error_log
give a time from 1ms to 10s, such as 1s, or off



=== TEST 63: a leases' zone that is too small
--- http_config
    scrubbe_lease 1s size=8k;
--- must_die
--- error_log
invalid size "8k" of "scrubbe_lease": give a size from 64k to 1024m



=== TEST 64: a size without leases
--- http_config
    scrubbe_lease off size=1m;
--- must_die
--- error_log
takes nothing after "off"



=== TEST 65: two terms
--- http_config
    scrubbe_lease off;
    scrubbe_lease 1s;
--- must_die
--- error_log
"scrubbe_lease" directive is duplicate
