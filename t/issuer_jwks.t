# Key sets at a URL: rotation, outages, reloads and TLS.

use v5.36;
use lib 't/lib';

use Crypt::Misc     qw(encode_b64u);
use Scrubbe::Issuer qw(jwks_of token_of);
use Scrubbe::Test;

my $redis = Scrubbe::Redis->new;

sub gateway_of ($issuer, $options = '', %option) {
    my $url = delete $option{url} // $issuer->url;

    return Scrubbe::Gateway->new(
        redis => $redis,
        http  => "scrubbe_jwt_issuer @{[$issuer->name]} jwks=$url audience=api $options;"
          . 'scrubbe_limit_group global limit=100000 window=1m;',
        locations => 'location /ping { return 204; }',
        %option,
    );
}

sub status ($gateway, $token) { return $gateway->get('/', bearer => $token)->status }

# Returns once the worker has read the request, and goes on serving others.
sub begin_waiting ($gateway, $token) {
    my $connection = $gateway->begin(GET => '/', bearer => $token);

    $gateway->get('/ping') for 1 .. 2;
    ok !$connection->readable, 'the request waits';
    return $connection;
}

subtest 'an unknown kid fetches again, at a capped rate' => sub {
    my $issuer  = Scrubbe::Issuer->new('old');
    my $gateway = gateway_of($issuer);
    my $old     = $issuer->token('old');

    is status($gateway, $old), 200, 'the first key';
    is $issuer->fetches,       1,   'took one fetch';

    $issuer->publish('new');

    is_deeply count_statuses(burst(([$gateway, GET => '/', bearer => $issuer->token('new')]) x 20)),
      { 200 => 20 }, 'the first requests with a new key all pass';
    is $issuer->fetches, 2, 'and share a fetch';
    is_refused $gateway, [GET => '/', bearer => $old], 401,
      'the withdrawn key, though its token was cached';

    my @tokens = map { token_of($issuer->name, ES256 => $issuer->key('old'),
        header => { kid => $_ }) } 1 .. 30;
    my $started = time;

    is_deeply count_statuses(map { $gateway->get('/', bearer => $_) } @tokens),
      { 401 => 30 }, 'made-up ids';
    cmp_ok $issuer->fetches, '<=', 3 + (time - $started) / 5, 'fetch once in 5 s at most';
};

subtest 'a token does not choose where to fetch' => sub {
    my ($issuer, $other) = map { Scrubbe::Issuer->new($_) } qw(ours theirs);
    my $token = $other->token('theirs', iss => $issuer->name,
        header => { kid => 'theirs', jku => $other->url, x5u => $other->url });

    is_refused gateway_of($issuer), [GET => '/', bearer => $token], 401, 'jku and x5u';
    is $other->fetches, 0, 'are not fetched';
};

subtest 'requests wait for the first fetch, after a reload too' => sub {
    my $issuer = Scrubbe::Issuer->new('one');

    $issuer->hold;

    my $gateway = gateway_of($issuer);
    my $waiting = begin_waiting($gateway, $issuer->token('one'));

    close begin_waiting($gateway, $issuer->token('one'))->handle;
    $issuer->release;
    is $waiting->response->status, 200, 'and passes, though another client has left';

    $issuer->hold;
    $issuer->publish('two');

    my $in_old_worker = begin_waiting($gateway, $issuer->token('two'));
    my $in_new_worker = begin_waiting($gateway->reload, $issuer->token('two'));

    $issuer->release;
    is $_->response->status, 200, 'no request is lost' for $in_old_worker, $in_new_worker;
    ok wait_until('the old worker ends', sub { 1 == (() = $gateway->nginx->worker_pids) }),
      'the timer keeps no worker alive';
};

subtest 'the timer withdraws keys, and the last good set outlives an outage' => sub {
    my $issuer  = Scrubbe::Issuer->new(qw(one two));
    my $gateway = gateway_of($issuer, 'refresh=1s');
    my $token   = $issuer->token('one');

    is status($gateway, $token), 200, 'a key passes';
    $issuer->publish('two');
    ok wait_until('it is withdrawn', sub { status($gateway, $token) == 401 }),
      'until the set lacks it';

    $issuer->answer(body => '<html>');
    $issuer->wait_for_fetches($issuer->fetches + 3);
    is status($gateway, $issuer->token('two')), 200, 'a bad answer changes nothing';
    is scalar(() = $gateway->logs =~ /cannot fetch .* stay in use/g), 1,
      'and is logged once';

    $issuer->server->stop;
    is status($gateway->reload, $issuer->token('two')), 200,
      'nor does a reload while the server is away';
    is_refused $gateway, [GET => '/', bearer => $token], 401, 'the withdrawn key';

    $issuer->publish('three')->server->start;
    $gateway->wait_for_log(qr/fetched the keys .* again/);
    is status($gateway, $issuer->token('three')), 200, 'the server is back';
};

subtest 'with no set at all, the answer is 503' => sub {
    my $issuer = Scrubbe::Issuer->new('one');

    $issuer->server->stop;

    my $gateway  = gateway_of($issuer);
    my $token    = $issuer->token('one');
    my $response = is_refused $gateway, [GET => '/', bearer => $token], 503, 'no keys';

    ok $response->header('Retry-After'), 'with Retry-After';
    is status($gateway, $gateway->signed_in_user->{accessToken}), 200,
      'local users are not affected';
    like $gateway->access_log, qr/503 issuer_unavailable/, 'the access log says why';

    $issuer->server->start;
    ok wait_until('it is fetched', sub { status($gateway, $token) == 200 }),
      'it passes once the server is there';
};

subtest 'answers that are not taken' => sub {
    my ($issuer, $target) = map { Scrubbe::Issuer->new('one') } 1 .. 2;
    my $jwks = $issuer->jwks('one');

    for my $case (
        [qr/status 500/, status => 500, body => $jwks],
        [qr/redirects are not/, status => 302, headers => [Location => $target->url]],
        [qr/over 262144 bytes/, body => $jwks . ' ' x 262_144],
        [qr/no usable/, body => jwks_of({ kty => 'oct', k => encode_b64u('x' x 32) })],
      )
    {
        my ($reason, %answer) = @$case;
        my $gateway = gateway_of($issuer->answer(%answer));

        is_refused $gateway, [GET => '/', bearer => $issuer->token('one')], 503, $reason;
        like $gateway->logs, $reason, 'the log says why';
    }

    is $target->fetches, 0, 'the redirect was not followed';
};

subtest 'a server that never answers' => sub {
    my $issuer = Scrubbe::Issuer->new('one');

    $issuer->hold;

    my $gateway = gateway_of($issuer);

    is_refused $gateway, [GET => '/', bearer => $issuer->token('one')], 503, 'given up';
    like $gateway->logs, qr/timed out/, 'the log says why';
};

sub new_certificate ($name) {
    my $dir = temp_dir();
    my ($status, $output) = Scrubbe::Process->run([
        qw(openssl req -x509 -nodes -days 1 -newkey ec -pkeyopt ec_paramgen_curve:P-256),
        -subj   => '/CN=idp',  -addext => "subjectAltName=$name",
        -keyout => "$dir/key", -out    => "$dir/certificate",
    ]);

    BAIL_OUT $output if $status;
    return $dir;
}

subtest 'TLS is verified' => sub {
    my $issuer = Scrubbe::Issuer->new('one');
    my ($ours, $misnamed) = map { new_certificate("IP:127.0.0.$_") } 1, 2;

    for my $case (
        [200, $ours,     "ca_file=$ours/certificate",     'its authority'],
        [503, $ours,     '',                              "the system's authorities"],
        [503, $ours,     "ca_file=$misnamed/certificate", 'another authority'],
        [503, $misnamed, "ca_file=$misnamed/certificate", 'another host name'],
      )
    {
        my ($expected, $served, $options, $name) = @$case;

        my $front = Scrubbe::Gateway->new(bare => 1, upstream => $issuer->server,
            listen => 'ssl', server => <<~"END");
            ssl_certificate     $served/certificate;
            ssl_certificate_key $served/key;
            location / { proxy_pass http://app; }
            END
        my $gateway = gateway_of($issuer, $options, url => $front->url =~ s/http/https/r);

        is status($gateway, $issuer->token('one')), $expected, $name;
    }

    is $issuer->fetches, 1, 'only the verified server was asked';
};

done_testing;
