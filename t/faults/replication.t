# wait=1, and a primary that becomes a replica.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Time::HiRes qw(sleep);

use Scrubbe::Transfer qw(import_file many_users);

my $KEYS = '/api/v1/apikey';

my $primary = Scrubbe::Redis->new;
my $replica = $primary->new_replica;
my $gateway = Scrubbe::Gateway->new(
    redis         => $primary,
    redis_options => 'wait=1',
    http          => 'scrubbe_token_lifetime grace=1s;');

my $impatient = $gateway->sibling(redis_options => 'wait=1 timeout=500ms');
my $user      = $gateway->signed_in_user;
my @token     = (bearer => $user->{accessToken});

sub begin_revoke ($key) { return $gateway->begin(POST => "$KEYS/$key->{id}/revoke", @token) }
sub status_of    ($key) { return $gateway->get('/', key => $key->{key})->status }

sub counted ($command) {
    my $statistics = $primary->command(qw(INFO commandstats));
    return $statistics =~ /cmdstat_$command:calls=(\d+)/ ? $1 : 0;
}

subtest 'a change waits for the replica' => sub {
    my @keys = map { $gateway->create_key($user) } 1 .. 40;

    $replica->freeze;
    my $waits   = counted('wait');
    my @revokes = map { begin_revoke($_) } @keys;

    wait_until 'the primary has a change', sub { status_of($keys[0]) == 401 };
    is $gateway->get('/', @token)->status, 200, 'access checks go on';
    is scalar(grep { $_->readable } @revokes), 0, 'no change is acknowledged';

    $replica->thaw;
    is_deeply count_statuses(map { $_->response } @revokes), { 200 => 40 },
      'until the replica has it';
    cmp_ok counted('wait') - $waits, '<', 20, 'changes share their WAITs';
    is_deeply [$primary->all_keys('*barrier*')], [], 'and leave nothing behind';
};

subtest 'a retry that finds its change made' => sub {
    my $key = $gateway->create_key($user);

    $replica->freeze;
    is_failure $impatient->post("$KEYS/$key->{id}/revoke", @token), 503,
      'the first attempt is not confirmed';
    is status_of($key), 401, 'though the primary has it';

    my $barriers = counted('set');
    my $retry    = begin_revoke($key);
    ok !$retry->readable(0.5), 'the retry, on another connection, waits too';
    like $impatient->logs, qr/did not reach 1 of Redis's replicas/, 'the log says why';

    $replica->thaw;
    is $retry->response->status, 200, 'until the replica has it';

    # From Redis 7.2, WAIT covers only what its own connection wrote.
    cmp_ok counted('set'), '>', $barriers, 'a write of its own went before the WAIT';
};

subtest 'an import' => sub {
    is import_file($gateway, many_users(1000))->{created}, 1000, 'succeeds';
    cmp_ok $replica->command('DBSIZE'), '>', 2000, 'and the replica has its users and emails';
};

subtest 'a refresh that is retried after a 503' => sub {
    my @refresh = ('refresh-token' => { $gateway->login($user)->%{refreshToken} });

    $replica->freeze;
    is_failure $impatient->auth(@refresh), 503, 'is not confirmed at first';
    $replica->thaw;

    sleep 1.5;    # past the grace time

    my $response = $gateway->auth(@refresh);
    is_success $response, 200, 'succeeds later';
    is $gateway->get('/', bearer => $response->data->{accessToken})->status, 200,
      'and the client stays signed in';
};

subtest 'the primary is demoted' => sub {
    my $key = $gateway->create_key($user);

    $primary->command(qw(CLIENT KILL TYPE replica));
    $replica->command(qw(REPLICAOF NO ONE));
    $primary->command(REPLICAOF => '127.0.0.1', $replica->port);

    is_refused $gateway, [GET => '/', key => $key->{key}], 503, 'a replica decides nothing';
    ok $_->wait_for_log(qr/is unavailable: it is a replica/), 'a gateway leaves it'
      for $gateway, $impatient;

    $primary->command(qw(REPLICAOF NO ONE));
    ok wait_until('it is served', sub { status_of($key) == 200 }),
      'and returns when it is promoted';
};

done_testing;
