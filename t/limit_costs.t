# cost= before a request, and charge= after it.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Accounts qw(admin_creates_key service_account);
use Scrubbe::Metrics  qw(metric_reaches metrics);

my $upstream = Scrubbe::Upstream->new(
    respond => sub ($request) {
        return (headers => ['X-Tokens' => $request->header('X-Use') // ''], delay => $request->header('X-Delay') // 0);
    });

my @KINDS   = qw(window bucket);
my $gateway = Scrubbe::Gateway->new(upstream => $upstream, http => <<'HTTP', locations => <<'LOCATIONS');
    map $request_completion $used { OK $upstream_http_x_tokens; default 40; }
    map $scrubbe_meta_price $price { "" 1; default $scrubbe_meta_price; }

    scrubbe_limit_group window limit=100 window=300d cost=$http_x_cost charge=$used;
    scrubbe_limit_group bucket limit=100 window=300d cost=$http_x_cost charge=$used algorithm=gcra;
    scrubbe_limit_group priced limit=100 window=1h cost=$price;
    scrubbe_limit_group flat   limit=100 window=1h cost=0 charge=7;
    scrubbe_limit_group few    limit=30 window=1h;
HTTP
    location /window  { scrubbe_limit window; proxy_pass http://app; }
    location /bucket  { scrubbe_limit bucket; proxy_pass http://app; }
    location /priced  { scrubbe_limit priced; proxy_pass http://app; }
    location /both    { scrubbe_limit window few; proxy_pass http://app; }
    location /moved   { scrubbe_limit flat; try_files /none /flat; }
    location /flat    { scrubbe_limit flat; proxy_pass http://app; }
    location /admins  { scrubbe_limit flat; scrubbe_require_role ADMIN; proxy_pass http://app; }
    location /open    { scrubbe_limit window; scrubbe_redis_failure allow_signed; proxy_pass http://app; }
    location /metrics { scrubbe_auth off; scrubbe_api metrics; }
LOCATIONS

sub new_key (%field) { return admin_creates_key($gateway, service_account($gateway), %field)->data }

sub request ($key, $path, %header) {
    return [GET => $path, key => $key->{key}, headers => [map { ("X-\u$_" => $header{$_}) } keys %header]];
}

sub send_one (@request) { return $gateway->request(request(@request)->@*) }
sub count_of ($group, $key) { return $gateway->admin(GET => "limits/$group/$key->{id}")->data->{count} }

# A charge follows its response.
sub count_reaches ($group, $key, $count, $name) {
    local $Test::Builder::Level = $Test::Builder::Level + 1;

    eval { wait_until "the count is $count", sub { count_of($group, $key) == $count } } or diag $@;
    return is count_of($group, $key), $count, $name;
}

# Returns once the upstream has the request, and is taking its time.
sub under_way (@request) {
    $upstream->take;

    my $connection = $gateway->begin(request(@request)->@*);

    wait_until 'the upstream has it', sub { $upstream->take };
    return $connection;
}

for my $kind (@KINDS) {
    subtest "$kind: a cost" => sub {
        my $key = new_key();

        send_one($key, "/$kind", cost => $_) for 'abc', '-5', '2.5', '1e1', '', '0x10', '+3', '1 2';
        is count_of($kind, $key), 8, 'is 1 where it is no whole number from 0 up';
        is send_one($key, "/$kind", cost => '090')->header('RateLimit-Remaining'), 2, 'is taken whole';

        my $refusal = is_refused $gateway, request($key, "/$kind", cost => 3), 429, 'has to fit';

        is_deeply [map { $refusal->header($_) } qw(RateLimit-Remaining RateLimit-Reset)], [2, $refusal->header('Retry-After')],
          'what is left is told';

        for my $cost (101, '9' x 18, '9' x 40, '18446744073709551615') {
            $refusal = is_refused $gateway, request($key, "/$kind", cost => $cost), 429, "a cost of $cost";
            like $refusal->message, qr/cost .* exceeds the limit/, 'cannot be waited for';
            is $refusal->header('Retry-After'), undef, 'so no wait is named';
        }

        is join(' ', map { send_one($key, "/$kind", cost => $_)->status } 2, 0, 1), '200 200 429', 'those took nothing';
    };

    subtest "$kind: a charge" => sub {
        my $key = new_key();

        send_one($key, "/$kind", cost => 0, use => $_) for '', '-50', 'abc', '1.5', 0, 1, 20;
        count_reaches $kind, $key, 21, 'is 0 where it is no whole number from 0 up';

        is send_one($key, "/$kind", cost => 1, use => 500)->status, 200, 'may overdraw';
        count_reaches $kind, $key, 522, 'all of it';
        is_refused $gateway, request($key, "/$kind", cost => 0), 429, 'and then even a cost of 0 is refused';

        $key = new_key();
        send_one($key, "/$kind", cost => 0, use => '9' x 40);
        count_reaches $kind, $key, 1_000_000_000_001, 'a huge one';
        cmp_ok is_refused($gateway, request($key, "/$kind"), 429, 'adds no quota')->header('Retry-After'), '>', 86_400, 'for long';
    };

    is_refused $gateway, request(new_key(limits => { $kind => 0 }), "/$kind", cost => 0), 429, "$kind: nothing fits a limit of 0";

    subtest "$kind: no free ride" => sub {
        my $key = new_key();

        under_way($key, "/$kind", delay => 60)->disconnect;
        count_reaches $kind, $key, 41, 'for a client that hangs up';

        my $connection = under_way($key, "/$kind", delay => 1, use => 8);

        $gateway->reload;
        is $connection->response->status, 200, 'nor across a reload';
        count_reaches $kind, $key, 50, 'where the old worker charges';
    };
}

like $gateway->logs, qr/\[warn\].* the charge "\$used" of group "window" is not a whole number/, 'a bad charge is logged';

subtest 'a charge is taken once, and not for a refusal' => sub {
    my $key = new_key();

    is_refused $gateway, request($key, '/admins'), 403, 'no role';
    send_one($key, '/moved');
    count_reaches flat => $key, 7, 'one internal redirect';
};

subtest 'the headers show the group with room for the fewest such requests' => sub {
    is send_one(new_key(), '/both', cost => $_->[0])->header('RateLimit-Limit'), $_->[1], "at a cost of $_->[0]"
      for [1, 30], [10, 100];
};

subtest 'round trips' => sub {
    my $key      = new_key(meta => { price => '25' });
    my $commands = sub ($path, @header) {
        my $before = metrics($gateway)->{redis_duration_seconds_count};

        send_one($key, $path, @header);
        return metrics($gateway)->{redis_duration_seconds_count} - $before;
    };

    is $commands->('/window', cost => 5), 1, 'one for a cost from the request';
    is $commands->('/priced'),            2, 'two for one from the caller';
    is count_of(priced => $key), 25, 'which is then known';
};

subtest 'a Redis that is too full for charges' => sub {
    my $key     = new_key();
    my @servers = $gateway->redis->can('nodes') ? $gateway->redis->nodes : $gateway->redis;

    $_->command(qw(CONFIG SET maxmemory 1)) for @servers;
    is_refused $gateway, request($key, "/$_", cost => 0), 503, "$_ lets no cost of 0 in" for @KINDS;
    $_->command(qw(CONFIG SET maxmemory 0)) for @servers;
};

subtest 'a charge that Redis cannot take' => sub {
    my $user       = $gateway->signed_in_user;
    my $key        = $gateway->create_key($user);
    my $connection = under_way($key, '/window', delay => 60);
    my $series     = 'limit_charges_lost_total{group="window"}';

    is metrics($gateway)->{$series}, 0, 'none so far';
    $gateway->redis->stop;
    $connection->disconnect;
    metric_reaches $gateway, $series, 1, 'is counted';
    like $gateway->logs, qr/\[error\].* charge of 40 in group "window" may be lost.*"$user->{id}".*"$key->{id}"/, 'and logged';

    is $gateway->get('/open', bearer => $user->{accessToken}, headers => ['X-Use' => 9])->status, 200, 'allow_signed passes';
    metric_reaches $gateway, $series, 2, 'and its charge is counted as lost too';
};

done_testing;
