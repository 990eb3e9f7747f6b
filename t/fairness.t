# One user's load, and the worker's own, fail nobody else's request.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use List::Util qw(first);

use Scrubbe::Heavy   qw(give_large_keys slow_logins);
use Scrubbe::Metrics qw(metric_reaches metrics);
use Scrubbe::OneTurn qw(send_in_one_turn while_stopped);

my $LIST  = '/api/v1/apikey/apikeys';
my $LOGIN = '/api/v1/auth/login';

my $gateway = Scrubbe::Gateway->new(redis => Scrubbe::Redis->new, http => <<'END', locations => <<'END');
    scrubbe_limit_group global limit=1000;
    scrubbe_limit_group tenant limit=1000 window=1h key=$scrubbe_user_id;
    scrubbe_password_hashing threads=2 queue=18;
    log_format who '$uri $scrubbe_email';
    access_log order.log who;
END
    location = /status  { scrubbe_auth off; stub_status; access_log off; }
    location = /metrics { scrubbe_auth off; scrubbe_api metrics; }
    location = /twice   { scrubbe_limit tenant; empty_gif; }
END

my $redis = $gateway->redis;
my $heavy = $gateway->signed_in_user;

give_large_keys($redis, $redis->all_keys('*:user'), 100);

my $other = $gateway->signed_in_user;
my @other = (bearer => $other->{accessToken});

subtest 'many lists of large keys at once' => sub {
    my @lists = ([$LIST, bearer => $heavy->{accessToken}]) x 200;

    write_file($gateway->dir . '/order.log', '');

    my @responses = map { $_->response } send_in_one_turn($gateway, @lists, ['/twice', @other], [$LIST, @other]);
    is_deeply count_statuses(@responses), { 200 => 202 }, 'are all answered';
    is_deeply [map { $_->{name} =~ /\A(\d+)/ } $responses[0]->data->@*], [reverse 1 .. 100], 'whole, newest first';

    my @order = split /\n/, read_file($gateway->dir . '/order.log');

    for my $path ('/twice', $LIST) {
        cmp_ok first(sub { $order[$_] eq "$path $other->{email}" }, keys @order) // 202, '<', 100,
          "another user's $path does not wait for them";
    }
};

subtest "a worker's own delay is not a time-out" => sub {
    my $impatient = $gateway->sibling(redis_options => 'timeout=3s');

    is $impatient->get('/', @other)->status, 200, 'Redis is connected';
    $redis->freeze;

    my $request = $impatient->begin(GET => '/twice', @other);

    wait_until 'the check is sent', sub { $impatient->get('/status')->body =~ /Writing: 2/ };

    while_stopped $impatient, sub {
        my $overdue = precise_time + 3.2;

        $redis->thaw;
        wait_until 'the time-out has passed', sub { precise_time > $overdue };
    };

    is $request->response->status, 200, 'the reply that was waiting is used';
    unlike $impatient->logs, qr/timed out|is unavailable/, 'and Redis is not blamed';
};

subtest 'one account cannot take the whole password queue' => sub {
    my ($slow) = slow_logins($gateway, 1);
    my @flood = map { $gateway->begin(POST => $LOGIN, json => $slow, from => fresh_address()) } 1 .. 40;

    wait_until 'more have come than the queue could hold', sub { 20 <= grep { $_->readable } @flood };
    cmp_ok metrics($gateway)->{password_queue_length}, '<=', 10, 'it has half of the places at most';
    is_success $gateway->auth(login => { %$other{qw(email password)} }), 200, 'another account logs in';
    ok scalar(grep { !$_->readable } @flood), 'without waiting for the flood';
    ok count_statuses(map { $_->response } grep { $_->readable } @flood)->{503}, 'whose surplus gets 503';

    $_->disconnect for @flood;
    metric_reaches $gateway, password_queue_length => 0, 'its places are freed when it goes';
};

subtest 'many roles with many scopes' => sub {
    my @roles  = map { "R$_" } 1 .. 32;
    my $grants = sub ($role) { return map { "s$_:read" } $role * 32 .. $role * 32 + 63 };

    $gateway->reload(http => join("\n", map { "scrubbe_role R$_ @{[ $grants->($_) ]};" } 1 .. 32), locations => '');

    my $user = $gateway->signed_in_user(roles => \@roles);
    my $key  = $gateway->create_key($user, scopes => ['s1000:read', 's40:read']);

    $gateway->get('/', bearer => $user->{accessToken});
    is $gateway->upstream->last_request->header('X-Scrubbe-Scopes'), join(' ', map { "s$_:read" } 32 .. 1087),
      'give each scope once, in order';

    $gateway->get('/', key => $key->{key});
    is $gateway->upstream->last_request->header('X-Scrubbe-Scopes'), 's1000:read s40:read', 'and a key its own';
};

done_testing;
