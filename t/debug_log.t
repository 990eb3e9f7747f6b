# The debug log has a line at each decision, and none of ours holds a secret.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::MailGateway;
use Scrubbe::Nginx;

plan skip_all => 'nginx is built without --with-debug' if !Scrubbe::Nginx::has_debug();

my $gateway = Scrubbe::MailGateway->new(
    log_level => 'debug',
    http      => 'scrubbe_limit_group once limit=1 window=1h;',
    locations => <<'END');
    location /admins { scrubbe_require_role ADMIN; proxy_pass http://app; }
    location /once   { scrubbe_limit once; proxy_pass http://app; }
    location /query  { scrubbe_token_source $arg_token; proxy_pass http://app; }
    location /public { scrubbe_auth off; scrubbe_limit off; proxy_pass http://app; }
END

# nginx's own debug lines print whole headers, so only ours can be judged.
sub our_lines ($log) {
    return join '', $log =~ /\[debug\] \d+#\d+: (?:\*\d+ )?(scrubbe .*\n)/g;
}

# The response comes with these lines in the log, in this order.
sub logs_in_order ($name, $status, $request, @lines) {
    my $before = length $gateway->logs;
    my $wanted = join '.*', map { quotemeta "scrubbe $_" } @lines;

    $gateway->upstream->take;
    is $request->()->status, $status, "$name: $status";
    like our_lines(substr $gateway->logs, $before), qr/$wanted/s, 'and its decisions';
    is scalar(() = $gateway->upstream->take), 0, 'the upstream got nothing' if $status >= 400;
    return;
}

my $user   = $gateway->signed_in_user;
my $key    = $gateway->create_key($user);
my @bearer = (bearer => $user->{accessToken});
my $guess  = random_text(20);

logs_in_order 'a key', 200, sub { $gateway->get('/', key => $key->{key}) },
  'check: key', 'check asks Redis: credential:1 counters:2', 'store batch: 1 questions',
  qq(caller accepted: user "$user->{id}"), 'limit "api_key": 1 of 100, over:0',
  'check outcome: ok', 'identity headers set', 'verdict: ok';

logs_in_order 'a bad key', 401, sub { $gateway->get('/', key => "$key->{key}x") },
  'check: key, key_invalid', 'check asks Redis: credential:0', 'refusal: 401 key_invalid';

logs_in_order 'a missing role', 403, sub { $gateway->get('/admins', @bearer) },
  'check: token', 'rules say: role_missing', 'refusal: 403 role_missing';

logs_in_order 'a token in the query', 200,
  sub { $gateway->get("/query?token=$user->{accessToken}") }, 'token source has a value:1';

is $gateway->get('/once', @bearer)->status, 200, 'a group is used up';
logs_in_order 'a rate limit', 429, sub { $gateway->get('/once', @bearer) },
  'limit "once": 1 of 1, over:1', 'refusal: 429 limited';

logs_in_order 'a public location', 200, sub { $gateway->get('/public') },
  'access phase: no check here';

logs_in_order 'a login', 200, sub { $gateway->try_login($user) },
  'api route: login', 'store script: EMAIL_GET', 'store script: USER_GET', 'job',
  'api password right:1', 'store script: SESSION_BEGIN', 'store result: ok', 'api answer: 200';

logs_in_order 'a wrong password', 401, sub { $gateway->try_login($user, password => $guess) },
  'api password right:0', 'api login refused: wrong_password', 'api answer: 401';

my $rotated = $gateway->post("/api/v1/apikey/$key->{id}/rotate", @bearer, json => {})->data;
my $next    = $gateway->auth('refresh-token', { refreshToken => $user->{refreshToken} })->data;
my $new     = $gateway->register;
my $reset   = $gateway->reset_token($user);
my $fresh   = random_text(20);

logs_in_order 'a code', 200, sub { $gateway->verify($new) }, 'api mailed secret is right';
logs_in_order 'a reset', 200, sub { $gateway->reset_password($reset, $fresh) },
  'store script: SECRET_REDEEM';

# nginx's debug log reads the data of every timer, and these three start one each.
subtest 'leases, the history, and a batch that is held' => sub {
    my $busy = $gateway->sibling(http => 'scrubbe_lease 500ms; scrubbe_usage_history 1;', locations => '');
    my @key  = (key => $rotated->{key});

    wait_until 'a lease answers', sub { $busy->get('/', @key) && $busy->logs =~ /scrubbe check has leases/ };
    $busy->admin(PATCH => "users/$user->{id}", json => { firstName => 'Changed' });
    like $busy->logs, qr/scrubbe api answer waits for leases/, 'a change logs its wait';

    $gateway->redis->freeze;

    my @sent;

    for my $count (1 .. 3) {
        my $before = length $busy->logs;

        push @sent, $busy->begin(GET => '/', @key);
        wait_until 'it waits for Redis', sub { substr($busy->logs, $before) =~ /scrubbe store batch/ };
    }

    $gateway->redis->thaw;
    is_deeply count_statuses(map { $_->response // () } @sent), { 200 => 3 }, 'the worker lives on';
};

$gateway->redis->stop;
logs_in_order 'an outage', 503, sub { $gateway->get('/', key => $rotated->{key}) },
  'store result: unavailable', 'check without Redis', 'refusal: 503 redis_unavailable';

my %secret = (
    'signing key'      => $gateway->jwt_key,
    'admin key'        => $gateway->admin_key,
    'password'         => $user->{password},
    'wrong password'   => $guess,
    'new password'     => $fresh,
    'other password'   => $new->{password},
    'reset token'      => substr($reset, -20),
    'API key'          => substr($key->{key}, -30, 20),
    'rotated key'      => substr($rotated->{key}, -30, 20),
    map { ($_ => substr($user->{$_}, -20), "next $_" => substr($next->{$_}, -20)) }
      qw(accessToken refreshToken),
);
my $lines = our_lines($gateway->logs);

is_deeply [grep { index($lines, $secret{$_}) >= 0 } sort keys %secret], [],
  'no line of ours has a secret';
unlike $lines, qr/\b$new->{code}\b/, 'or the code';

my @formats = map { read_file($_) =~ /ngx_log_debug\d\([^"]*"([^"]*)/g } glob 'src/*/*.c';

cmp_ok scalar @formats, '>', 50, 'the source has debug lines';
is_deeply [grep { !/\Ascrubbe / } @formats], [], 'and each starts with "scrubbe"';

done_testing;
