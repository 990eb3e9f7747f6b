# HTTP/2: many streams, and bodies that come while the check is waiting for Redis.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;
use Scrubbe::Http2;

my $port    = free_port();
my $gateway = Scrubbe::Gateway->new(
    http      => 'scrubbe_limit_group forty limit=40 window=1h;',
    locations => <<"END");
    listen 127.0.0.1:$port http2;

    location /forty { scrubbe_limit forty; proxy_pass http://app; }
    location /ping  { scrubbe_auth off; return 204; }
    location /mirrored/ { scrubbe_api auth; client_max_body_size 20000; mirror /ping; }
    location /unbuffered {
        proxy_http_version 1.1;
        proxy_request_buffering off;
        proxy_pass http://app;
    }
END

my $upstream = $gateway->upstream;
my $user     = $gateway->signed_in_user;
my @user     = (bearer => $user->{accessToken});
my $LOGIN    = '/api/v1/auth/login';

sub client () { return Scrubbe::Http2->new(Scrubbe::Client->new($port)) }

# Runs the function, and lets Redis answer only when nginx has read all it sent.
sub while_redis_is_slow ($client, $function) {
    $gateway->redis->freeze;
    my @result = $function->();

    is $client->request(GET => '/ping')->{status}, 204, 'another stream is served';
    $gateway->redis->thaw;
    return @result;
}

subtest 'each of many streams has its own verdict' => sub {
    my $client  = client();
    my @streams = map { $client->begin(GET => '/forty', $_ % 3 ? @user : ()) } 1 .. 90;
    my %count;

    $count{ $_->{status} }++ for $client->finish(@streams);
    is_deeply \%count, { 200 => 40, 429 => 20, 401 => 30 }, 'exactly the limit pass';
    is scalar $upstream->take,                 40,           'and arrive';
    like from_json($streams[2]{body})->{message}, qr/required/, 'a refusal is JSON';
};

subtest 'bodies that come while Redis is slow' => sub {
    for my $case (glob '{/,/unbuffered},{10,20000}') {
        my ($path, $size) = split /,/, $case;
        my $client = client();
        my $body   = random_text($size);

        my ($good, $bad) = while_redis_is_slow $client, sub {
            map { $client->begin(POST => $path, body => $body, @$_) } \@user, [];
        };

        $client->finish($good, $bad);
        is "$good->{status} $bad->{status}", '200 401', "path, size: $case";
        ok eq_array([map { $_->body } $upstream->take], [$body]), 'one arrives, whole';
    }
};

subtest "a body larger than the stream's window" => sub {
    my $client = client();
    my $body   = random_text(1000) x 300;

    $gateway->redis->freeze;
    my $stream = $client->begin(POST => '/', @user, body => $body);
    $gateway->get('/ping');
    $gateway->redis->thaw;

    is(($client->finish($stream))[0]{status}, 200, 'is taken');
    ok $upstream->last_request->body eq $body, 'whole';
};

subtest "the API's bodies while Redis is slow" => sub {
    my $client = client();
    my $key    = to_json({ name => 'test', scopes => ['incidents:read'] });

    my @streams = while_redis_is_slow $client, sub {
        map { $client->begin(POST => @$_) }
          [$LOGIN, body => to_json({ %$user{qw(email password)} })],
          ['/api/v1/apikey/createapikey', @user, body => $key],
          ['/api/v1/apikey/createapikey', @user, body => ' ' x 17_000],
          [$LOGIN, body => ' ' x 17_000];
    };

    is join(' ', map { $_->{status} } $client->finish(@streams)), '200 201 413 413',
      'each is answered';
    is $streams[-1]{headers}{'ratelimit-limit'}, 10, 'and counted';
};

subtest 'a body of no stated length that mirror reads' => sub {
    my $stream = client()->request(POST => '/mirrored/login', body => ' ' x 20_001);

    is $stream->{status}, 413, 'is refused';
    like from_json($stream->{body})->{message}, qr/20000/, 'at client_max_body_size';
};

subtest 'streams that are reset while they wait' => sub {
    my $client = client();

    my ($kept) = while_redis_is_slow $client, sub {
        $client->cancel($client->begin(@$_))
          for ([GET => '/', @user], [POST => '/', @user, body => 'text'],
            [GET => '/api/v1/auth/me', @user], [POST => $LOGIN, body => '{}']) x 3;
        $client->begin(GET => '/kept', @user);
    };

    is(($client->finish($kept))[0]{status}, 200, 'leave the others alone');
};

subtest 'a connection that closes while its streams wait' => sub {
    my $client = client();

    while_redis_is_slow client(), sub {
        $client->begin(POST => $_, @user, body => '{}') for ('/', $LOGIN) x 3;
        $client->request(GET => '/ping');
        $client->disconnect;
    };

    is client()->request(GET => '/', @user)->{status}, 200, 'harms no other';
};

done_testing;
