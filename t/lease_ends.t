# When a lease ends, where its units go, and who waits for that.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use List::Util qw(first);

use Scrubbe::Accounts qw(admin_creates_key key_path);
use Scrubbe::Leases;
use Scrubbe::Metrics qw(metrics);

my $HTTP = <<'END';
scrubbe_limit_group brief limit=1000 window=1s;
scrubbe_limit_group small limit=80 window=1h;
scrubbe_limit_group priced limit=80 window=1h cost=$arg_cost;
scrubbe_limit_group once limit=1 window=1m;
scrubbe_limit_group elsewhere limit=1 window=1m by=address;
scrubbe_audit_log %DIR%/audit.log;
END

my $LOCATIONS = <<'END';
location /brief { scrubbe_limit brief; empty_gif; }
location /small { scrubbe_limit small; empty_gif; }
location /priced { scrubbe_limit priced; empty_gif; }
location /once { scrubbe_limit once; empty_gif; }
location /elsewhere { scrubbe_limit elsewhere; empty_gif; }
location /small/once { scrubbe_limit small once; empty_gif; }
location /small/elsewhere { scrubbe_limit small elsewhere; empty_gif; }
END

my $short = Scrubbe::Leases->new(lease => '2s', http => $HTTP, locations => $LOCATIONS);
my $long  = $short->sibling(lease => '10s');
my $plain = $short->sibling(lease => 'off');
my $redis = $short->redis;

sub new_user () {
    my $user = $plain->signed_in_user;
    return ($user, bearer => $user->{accessToken});
}

sub count_of ($user, $group) { return $plain->admin(GET => "limits/$group/$user->{id}")->data->{count} }

sub hash_of ($user) {
    return first { ($redis->command(HGET => $_, 'identity') // '') =~ /\t$user->{id}\t/ } $redis->all_keys('*:user');
}

sub waits_of ($action) {
    my $before = $plain->waits('change');

    $action->();
    return $plain->waits('change') - $before;
}

subtest 'unused units go back' => sub {
    my ($user, @token) = new_user();
    my $sent = $short->take_lease('/gif', @token);

    cmp_ok count_of($user, 'global'), '>', $sent, 'Redis counts them in advance';
    $short->wait_for_returns;
    is count_of($user, 'global'), $sent, 'and in the end has only the requests';
};

subtest 'a reload gives them back' => sub {
    my ($user, @token) = new_user();
    my $sent = $long->take_lease('/gif', @token);

    $long->reload;
    is $long->leased_of(1, '/gif', @token), 0, 'and ends the lease';
    $long->wait_for_returns;
    is count_of($user, 'global'), $sent + 1, 'the count is right';
};

subtest 'they do not go to a later window, nor after a reset' => sub {
    my ($user, @token) = new_user();

    $short->take_lease($_, @token) for '/brief', '/small';

    my @workers = $short->nginx->worker_pids;

    kill STOP => @workers;
    $plain->admin(DELETE => "limits/small/$user->{id}");
    wait_until 'the window has ended', sub { count_of($user, 'brief') == 0 };

    # The next window is made to last, so that the test can look at it.
    $plain->get('/small', @token) for 1 .. 20;
    $redis->command(SET => hash_of($user) =~ s/user\z/n:brief/r, 20, PX => 60_000);

    kill CONT => @workers;
    $short->wait_for_returns;

    is count_of($user, 'small'), 20, 'after a reset';
    is $redis->command(GET => hash_of($user) =~ s/user\z/n:brief/r), 20, 'in a later window';
};

subtest 'a lease ends with its window' => sub {
    my ($user, @token) = new_user();

    $long->take_lease('/brief', @token);
    wait_until 'the window has ended', sub { count_of($user, 'brief') == 0 };
    is $long->get('/brief', @token)->header('RateLimit-Remaining'), 999, 'the next one starts afresh';
};

subtest "and with its key's expiry or grace" => sub {
    my $user    = $plain->create_user;
    my $rotated = admin_creates_key($plain, $user)->data;

    $plain->admin(POST => key_path($user, $rotated) . '/rotate', json => { graceSeconds => 3 });

    my $end      = time + 4;
    my $expiring = admin_creates_key($plain, $user, expiresAt => iso_time($end))->data;

    $long->take_lease('/gif', key => $_->{key}) for $rotated, $expiring;
    wait_until 'both have run out', sub { precise_time > $end };

    is_refused $long, [GET => '/', key => $rotated->{key}],  401, 'the grace';
    is_refused $long, [GET => '/', key => $expiring->{key}], 401, 'the expiry';
    $long->reload->wait_for_returns;
};

subtest 'a request waits for units that another gateway holds' => sub {
    my (undef, @token) = new_user();
    my $left = 80 - $short->take_lease('/small', @token);

    is_deeply count_statuses(burst(([$plain, GET => '/small', @token]) x 100)),
      { 200 => $left, 429 => 100 - $left }, 'and all of the quota is used';
    cmp_ok metrics($plain)->{lease_request_wait_seconds_sum}, '>', 0, 'the metrics have the time';

    my $waits = $plain->waits('request');

    is_refused $plain, [GET => '/small', @token], 429, 'then a request is refused';
    is $plain->waits('request'), $waits, 'at once';
};

subtest 'but only if they can make room for it' => sub {
    my (undef, @token) = new_user();
    my $waits = $plain->waits('request');

    $long->take_lease('/priced?cost=1', @token);
    is_failure $plain->get('/priced?cost=81', @token), 429, 'a cost above the limit';

    $plain->get($_, @token) for '/once', '/elsewhere';
    $long->take_lease('/small', @token);
    $plain->get('/small', @token) for 1 .. $plain->get('/small', @token)->header('RateLimit-Remaining');

    for my $path ('/small/once', '/small/elsewhere') {
        my $response = $plain->get($path, @token);

        is_failure $response, 429, "another group is used up at $path";
        cmp_ok $response->header('Retry-After'), '<=', 60, 'and is the one to wait for';
    }

    is $plain->waits('request'), $waits, 'each at once';
    $long->reload->wait_for_returns;
};

subtest 'Redis hangs while units are due' => sub {
    my (undef, @token) = new_user();

    $short->take_lease('/small', @token);

    my $overdue = precise_time + 3;

    $plain->get('/small', @token) for 1 .. $plain->get('/small', @token)->header('RateLimit-Remaining');
    $redis->freeze;

    my $waiting = $plain->begin(GET => '/small', @token);

    wait_until 'they are overdue', sub { precise_time > $overdue };
    $redis->thaw;
    is $waiting->response->status, 200, 'a request still gets them';
};

subtest 'which answers wait' => sub {
    my ($idle) = new_user();
    my ($user, @token) = new_user();

    $long->take_lease('/gif', @token);

    is waits_of(sub { $plain->admin(POST => "users/$idle->{id}/logout") }), 0, 'none about a user without leases';
    is waits_of(sub { $plain->login($user) }), 0, 'no login';
    is waits_of(sub { $plain->auth('refresh-token' => { %$user{refreshToken} }) }), 0, 'no refresh';
    is waits_of(sub { $plain->get('/api/v1/auth/usage?key=' . $plain->create_key($user)->{id}, @token) }), 0,
      'no new key, nor a look at one';

    $long->reload->wait_for_returns;
};

subtest 'a repeated change waits as well' => sub {
    my %changes = (
        logout        => sub ($user, $) { $plain->auth(logout => { %$user{refreshToken} }) },
        'own session' => sub ($user, $) { $plain->request(DELETE => "/api/v1/auth/sessions/$user->{sid}", bearer => $user->{accessToken}) },
        'delete user' => sub ($user, $) { $plain->admin(DELETE => "users/$user->{id}") },
        'delete key'  => sub ($user, $key) { $plain->admin(DELETE => key_path($user, $key)) },
        revoke        => sub ($user, $key) { $plain->admin(POST   => key_path($user, $key) . '/revoke') },
    );

    for my $name (sort keys %changes) {
        my ($user, @token) = new_user();
        my $key        = $plain->create_key($user);
        my @credential = $name =~ /logout|session/ ? @token : (key => $key->{key});
        my $logged     = length read_file($plain->dir . '/audit.log');

        $user->{sid} = $plain->get('/api/v1/auth/sessions', @token)->data->[0]{id};
        $short->take_lease('/gif', @credential);

        my $first = Scrubbe::Process->new(sub { $changes{$name}->($user, $key) });

        wait_until 'the audit log has it', sub { length read_file($plain->dir . '/audit.log') > $logged };
        $first->stop('KILL');

        $changes{$name}->($user, $key);
        is_refused $short, [GET => '/', @credential], 401, $name;
    }

    cmp_ok metrics($plain)->{lease_change_wait_seconds_sum}, '>', 0, 'the metrics have the time';
};

subtest "a deleted user's mark" => sub {
    my ($user, @token) = new_user();
    my $hash = hash_of($user);

    $long->take_lease('/gif', @token);

    my $deletion = $plain->begin(DELETE => "/api/v1/admin/users/$user->{id}", key => $plain->admin_key);

    wait_until 'the user is gone', sub { !hash_of($user) };
    cmp_ok $redis->command(PTTL => $hash), '>', 0, 'expires';
    unlike $plain->admin(GET => $_)->body, qr/$user->{id}|"success": ?false/, "is no user to GET $_"
      for 'users', 'users?search=user', 'export';

    $plain->create_user(%$user{id});
    is $redis->command(PTTL => $hash), -1, 'and takes no new user of that id with it';
};

subtest 'losing Redis ends the leases' => sub {
    my (undef, @token) = new_user();

    $long->take_lease('/gif', @token);
    $redis->crash;
    $long->wait_for_log(qr/is unavailable/);
    is_refused $long, [GET => '/', @token], 503, 'the gateway fails closed';
};

done_testing;
