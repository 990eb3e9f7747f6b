# Replies that are late, lost or nonsense, and calls that pile up.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Relay;

my $PREFIX = 'p' x 64;

my $redis   = Scrubbe::Redis->new;
my $relay   = Scrubbe::Relay->new($redis);
my $gateway = Scrubbe::Gateway->new(
    redis     => $relay,
    locations => 'location /ping { return 204; } location /pile { empty_gif; }',
    http      => 'scrubbe_limit_group global limit=1000000 window=1m;');

my ($slow, $prompt) = map { $gateway->signed_in_user } 1, 2;

sub begin_as ($user) { return $gateway->begin(GET => '/', bearer => $user->{accessToken}) }

sub served_ok ($name) {
    $gateway->upstream->take;
    wait_until 'a request is served', sub { begin_as($prompt)->response->status != 503 };

    return is_deeply [map { $_->header('X-Scrubbe-Email') } $gateway->upstream->take],
      [$prompt->{email}], $name;
}

subtest 'a write whose reply is lost' => sub {
    my @token = (bearer => $slow->{accessToken});

    $relay->spoil(qr/\A\$2\r\nok\r\n/, cut => 1);
    is_failure $gateway->post('/api/v1/apikey/createapikey', @token,
        json => { name => 'once', scopes => ['incidents:read'] }),
      503, 'is not reported as done';

    is scalar @{ $gateway->get('/api/v1/apikey/apikeys', @token)->data }, 1,
      'and not repeated';
};

subtest 'nonsense' => sub {
    my %replies = (
        'another protocol'  => "HTTP/1.1 400 Bad Request\r\n",
        'an absurd array'   => "*2000000000\r\n",
        'an endless string' => "\$900000000\r\n" . 'x' x (17 << 20),
        'deep nesting'      => "*1\r\n" x 20 . ":1\r\n",
        'a number'          => ":1\r\n",
        'a redirection'     => "-MOVED 1 127.0.0.1:1\r\n",
        'an error'          => "-ERR bad value 'hunter2'\r\n",
    );

    for my $name (sort keys %replies) {
        $relay->spoil(qr/\Q$slow->{email}/, replace => $replies{$name});
        is_refused $gateway, [GET => '/', bearer => $slow->{accessToken}], 503, $name;
        served_ok "$name: the next request is served";
    }

    like $gateway->logs, qr/answered: ERR bad value$/m, 'errors are logged without values';
};

subtest 'a reply after the time-out' => sub {
    $gateway->reload(redis_options => 'timeout=2s');

    $relay->spoil(qr/\Q$slow->{email}/, trickle => 3);
    is begin_as($slow)->response->status, 503, 'comes too late for its request';
    served_ok 'and does not reach the next';
};

subtest 'requests that pile up before a frozen Redis' => sub {

    # Many groups make long commands, so that fewer connections fill the queue.
    my @groups = map { 'g' x 30 . $_ } 1 .. 12;

    $gateway->reload(
        redis         => $redis,
        redis_options => 'timeout=60s prefix=' . $PREFIX,
        connections   => 8192,
        main          => 'worker_rlimit_nofile 8192;',
        http          => "scrubbe_limit @groups;" . join '',
        map { "scrubbe_limit_group $_ limit=1000000 window=1m;" } @groups);

    ($slow, $prompt) = map { $gateway->signed_in_user } 1, 2;
    $redis->freeze;

    my $full = qr/too many calls are waiting/;

    for (1 .. 30) {
        $gateway->begin(GET => '/pile', bearer => $slow->{accessToken}) for 1 .. 250;
        $gateway->get('/ping');
        last if $gateway->logs =~ $full;
    }

    like $gateway->logs, $full, 'the queue has a bound';
    is begin_as($prompt)->response(30)->status, 503, 'past which nothing waits';

    $redis->thaw;
    wait_until 'a request is served', sub { begin_as($prompt)->response->status == 200 };
};

subtest 'a name that moves' => sub {
    my $hosts = write_file(temp_dir() . '/hosts', "127.0.0.1 redis.test\n");
    my $port  = $redis->port;

    my $named = $gateway->sibling(
        http        => "scrubbe_redis redis://redis.test:$port prefix=$PREFIX timeout=10s;",
        main        => 'env NSS_WRAPPER_HOSTS;',
        connections => 64,
        environment => {
            LD_PRELOAD                   => 'libnss_wrapper.so',
            NSS_WRAPPER_HOSTS            => $hosts,
            NSS_WRAPPER_DISABLE_DEEPBIND => 1,
        });

    my $status = sub { $named->get('/', bearer => $prompt->{accessToken})->status };
    is $status->(), 200, 'the hosts file is honoured';

    $redis->command(qw(CONFIG SET bind 127.0.0.2));
    write_file($hosts, "127.0.0.3 redis.test\n127.0.0.2 redis.test\n");

    # The file is read again once its time, in seconds, has changed.
    utime time + 5, time + 5, $hosts;

    my $socket = IO::Socket::INET->new("127.0.0.2:$port");
    Scrubbe::Resp->new($socket)->command(qw(CLIENT KILL TYPE normal));

    ok wait_until('it is served', sub { $status->() == 200 }),
      'a reconnection looks it up again, and tries each address';
};

done_testing;
