# nginx.conf.example, as it is shipped.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

my $upstream = Scrubbe::Upstream->new(respond => sub ($request) {
    return $request->uri eq '/missing' ? (status => 404, body => 'its own') : ();
});

my $gateway = Scrubbe::Gateway->new(
    example  => 1,
    upstream => $upstream,
    http     => 'proxy_read_timeout 3s;',
);

my $ticket = '/api/v1/incident-ticket';
my @viewer = (bearer => $gateway->signed_in_user(roles => ['VIEWER'])->{accessToken});
my @admin  = (bearer => $gateway->signed_in_user(roles => ['ADMIN'])->{accessToken});

subtest 'its rules' => sub {
    is $gateway->get($ticket, @viewer)->body, 'upstream', 'a viewer reads';
    is $gateway->post($ticket, @admin)->body, 'upstream', 'an admin writes';

    is_refused $gateway, [POST => $ticket, @viewer], 403, 'a viewer does not';
    is_refused $gateway, [GET => $_], 401, "$_ needs a credential" for $ticket, '/other';
};

subtest 'nginx\'s own errors are JSON' => sub {
    is_failure $gateway->connection->put($_)->response, 400, 'a malformed request'
      for "GET / HTTP/1.1\r\n\r\n", "GET /% HTTP/1.1\r\nHost: a\r\n\r\n";

    is_refused $gateway, [GET => '/', bearer => 'x' x 9000], 400, 'a huge header';
    is_refused $gateway, [GET => '/.errors/502', @admin],    404, 'an internal location';
    is_refused $gateway, [POST => '/', @admin, headers => ['Content-Length' => 1 << 30]],
      413, 'a huge body';

    is_failure $gateway->get('/console/none.js'), 404, 'a missing file';

    my @chunks = (headers => ['Transfer-Encoding' => 'chunked']);
    is_failure $gateway->begin(POST => $_, @admin, @chunks)->put("no chunk\r\n")->response,
      400, "a broken chunk at $_"
      for '/', '/api/v1/auth/login';
    is_failure $gateway->begin(POST => '/', @admin, @chunks)->put("40000000\r\nx")->response,
      413, 'a huge chunk';

    is $gateway->get('/missing', @admin)->body, 'its own', 'the upstream\'s are kept';

    like $gateway->post('/api/v1/auth/login', json => {})->message, qr/email/,
      'and so are the module\'s';

    $upstream->freeze;
    is_failure $gateway->get($ticket, @admin), 504, 'the upstream hangs';

    $upstream->stop;
    my $response = $gateway->post($ticket, @admin);
    is_failure $response, 502, 'the upstream is down';
    is $response->header('RateLimit-Limit'), 200, 'which is a counted response too';
};

subtest 'its access log' => sub {
    $gateway->get('/logged?token=secret');
    $gateway->stop;

    like $gateway->access_log,   qr{"GET /logged" 401 \w+}, 'has the outcome';
    like $gateway->access_log,   qr{"POST $ticket" 502 ok}, 'names no error page';
    unlike $gateway->access_log, qr/secret/,                'and no query string';
};

done_testing;
