# One Redis that crashes, hangs, forgets and fills up, under continuous load.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;
use Scrubbe::Load;

my $redis = Scrubbe::Redis->new(config => "appendfsync always\nlua-time-limit 100");

my $load = Scrubbe::Load->new(
    redis     => $redis,
    locations => <<'END');
    location /lenient { scrubbe_redis_failure allow_signed; proxy_pass http://app; }
END

my $gateway = $load->gateway;
my ($user)  = $load->users;
my @token   = (bearer => $user->{accessToken});

sub lines_logged_by ($action) {
    my $offset = length $gateway->logs;
    $action->();
    return substr($gateway->logs, $offset) =~ /\[(?:warn|error)\] .*/g;
}

$load->start;

subtest 'the scripts are flushed' => sub {
    for (1 .. 5) {
        $redis->command(qw(SCRIPT FLUSH));
        $load->run_a_while;
    }

    $load->sound_ok('no request fails');
};

subtest 'the connections are closed' => sub {
    $redis->command(qw(CLIENT KILL TYPE normal));
    $load->recovers_ok('closed');
    $load->sound_ok('closed', 503);
    unlike $gateway->logs, qr/is unavailable/, 'that is no outage';
};

for my $end (qw(crash stop)) {
    subtest "$end and start" => sub {
        my @lines = lines_logged_by sub {
            $redis->$end;
            $load->run_a_while(qr/503/) for 1 .. 10;

            my $response = $gateway->get('/', @token);
            is_failure $response, 503, 'away';
            like $response->header('Retry-After'), qr/\A[1-9]\d*\z/, 'with Retry-After';

            is $gateway->get('/lenient', @token)->status, 200, 'allow_signed lets a token in';
            isnt $gateway->get('/lenient', @{ $user->{good}[1] })->status, 200, 'but no key';

            $redis->start;
            $load->recovers_ok($end);
        };

        $load->sound_ok($end, 503);
        cmp_ok scalar @lines, '<=', 12, 'the log has changes of state, not requests';
        like "@lines", qr/is unavailable: .* is available/, 'both of them';
    };
}

subtest 'loading its data' => sub {
    $redis->command(EVAL => 'for i = 1, 1000 do redis.call("SET", i, i) end', 0);
    $redis->command('BGREWRITEAOF');
    wait_until 'the file is rewritten',
      sub { $redis->command(qw(INFO persistence)) =~ /aof_rewrite_in_progress:0/ };

    $redis->stop;
    local $redis->{arguments} =
      [qw(--key-load-delay 1500 --loading-process-events-interval-bytes 1024)];
    $redis->start;

    $load->recovers_ok('loading');
    $load->sound_ok('loading', 503);
    like $gateway->logs, qr/is unavailable: LOADING/, 'the log says so';
};

subtest "busy with another's script" => sub {
    my $busy = Scrubbe::Process->new(
        sub { $redis->command(EVAL => 'while true do end', 0) });

    $gateway->wait_for_log(qr/is unavailable: BUSY/);
    $redis->command(qw(SCRIPT KILL));

    $load->recovers_ok('busy');
    $load->sound_ok('busy', 503);
};

subtest 'full' => sub {
    my $login = $gateway->login($user);
    my $key   = $gateway->create_key($user);

    my @lines = lines_logged_by sub {
        $redis->command(qw(CONFIG SET maxmemory 1));
        $load->run_a_while(qr/503/) for 1 .. 5;
    };

    my $logout = $gateway->auth(logout => { refreshToken => $login->{refreshToken} });
    my $revoke = $gateway->post("/api/v1/apikey/$key->{id}/revoke", @token);

    $redis->command(qw(CONFIG SET maxmemory 0));
    $load->recovers_ok('full');
    $load->sound_ok('full', 503);

    like $logout->status . ' ' . $gateway->get('/', bearer => $login->{accessToken})->status,
      qr/200 401|503 200/, 'logout works or plainly fails';
    like $revoke->status . ' ' . $gateway->get('/', key => $key->{key})->status,
      qr/200 401|503 200/, 'and so does revoke';

    like "@lines", qr/answered: OOM/, 'the log says so';
    cmp_ok scalar @lines, '<=', 16, 'but not for each request';
};

subtest 'frozen' => sub {
    $gateway->reload(redis_options => 'timeout=1s');
    $load->run_a_while;
    $redis->freeze;

    my $start = precise_time;
    is_failure $gateway->get('/', @token), 503, 'frozen';
    cmp_ok precise_time - $start, '<', 3, 'the time-out holds';

    $load->run_a_while(qr/503/);
    like $gateway->logs, qr/is unavailable: no answer within 1000ms/, 'the log says so';

    $redis->thaw;
    $load->recovers_ok('frozen');
    $load->sound_ok('frozen', 503);

    $gateway->reload(redis_options => '');
};

$load->finish_ok;

subtest 'nginx starts before Redis' => sub {
    $redis->stop;
    my $early = $gateway->sibling;
    is_failure $early->get('/', @token), 503, 'not there yet';

    $redis->start;
    ok wait_until('it is served', sub { $early->get('/', @token)->status == 200 }),
      'and finds it later';
};

done_testing;
