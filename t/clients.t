# HTTP/1 clients of every habit.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

my $gateway = Scrubbe::Gateway->new(locations => <<'END');
    client_max_body_size 8m;
    scrubbe_limit global;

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

sub request (@request) { return $gateway->request_bytes(@request) }

sub statuses ($connection, $count) {
    return join ' ', map { $connection->response->status } 1 .. $count;
}

subtest 'HTTP/1.0' => sub {
    my $old = sub (@request) { return request(@request) =~ s{HTTP/1.1}{HTTP/1.0}r };

    is $gateway->connection->put($old->(GET => '/', @user))->response->body, 'upstream',
      'passes';
    is_failure $gateway->connection->put("GET / HTTP/1.0\r\n\r\n")->response, 401,
      'is refused, with no header at all';

    my @alive      = (headers => [Connection => 'keep-alive']);
    my $connection = $gateway->connection->put(
        $old->(GET => '/', @alive) . $old->(GET => '/', @alive, @user));
    is statuses($connection, 2), '401 200', 'keeps a connection alive if asked';
};

subtest "a refused request's body is not taken for the next request" => sub {
    my $hidden = request(DELETE => '/hidden', @user);

    for my $case (glob '{/,/api/v1/apikey/createapikey},{0,1},{1,500}') {
        my ($path, $chunked, $copies) = split /,/, $case;
        $upstream->take;

        my $connection = $gateway->connection->put(
            request(POST => $path, body => $hidden x $copies, chunked => $chunked)
              . request(GET => '/next', @user));

        is statuses($connection, 2), '401 200', "path, chunked, copies: $case";
        is_deeply [map { $_->uri } $upstream->take], ['/next'], 'only the next arrives';
    }
};

subtest 'a body that comes after its refusal' => sub {
    my $connection = $gateway->begin(POST => '/', headers => ['Content-Length' => 4]);
    is_failure $connection->response, 401, 'the refusal does not wait for it';

    $connection->put('text' . request(GET => '/', @user));
    is $connection->response->status, 200, 'and the connection goes on';
};

subtest 'each request of a connection stands alone' => sub {
    my @requests = (request(GET => '/', @user), request(GET => '/'),
        request(GET => '/api/v1/auth/me', @user), request(GET => '/api/v1/auth/me'));
    $upstream->take;

    is statuses($gateway->connection->put(join '', (@requests) x 5), 20),
      join(' ', ('200 401') x 10), 'in order';
    is scalar $upstream->take, 5, 'the upstream got the accepted ones';
};

subtest 'HEAD' => sub {
    for my $case (['/', 401], ['/', 200, @user], ['/api/v1/auth/me', 200, @user]) {
        my ($path, $status, @options) = @$case;

        my $connection = $gateway->begin(HEAD => $path, @options);
        my $head       = $connection->response;
        my $get = $connection->put(request(GET => $path, @options))->response;

        is $head->status,                   $status,           "$path, $status";
        is $get->status,                    $status,           'no body follows';
        is $head->header('Content-Length'), length $get->body, 'but its length is told';
    }
};

subtest 'Expect: 100-continue' => sub {
    my $body   = to_json({ %$user{qw(email password)} });
    my $expect = sub ($path, $length, @options) {
        return $gateway->begin(POST => $path, @options,
            headers => [Expect => '100-continue', 'Content-Length' => $length]);
    };

    for my $path ('/', '/unbuffered', $LOGIN) {
        my $connection = $expect->($path, length $body, @user);

        is $connection->response->status,             100, "$path asks for the body";
        is $connection->put($body)->response->status, 200, 'and takes it';
    }

    is_failure $expect->($_, 10)->response, 401, "$_ refuses without asking"
      for '/', '/api/v1/apikey/createapikey';
    is_failure $expect->($LOGIN, 20_000)->response, 413, 'nor is too much asked for';
};

subtest 'uploads arrive whole' => sub {
    for my $case (glob '{/,/unbuffered},{0,1}') {
        my ($path, $chunked) = split /,/, $case;
        my $body = random_text(1000) x ($chunked ? 50 : 4000);
        my @post = (POST => $path, body => $body, chunked => $chunked);

        is $gateway->request(@post, @user)->status, 200, "path, chunked: $case";
        ok $upstream->last_request->body eq $body, 'every byte';
        is_refused $gateway, \@post, 401, 'and none without a token';
    }
};

subtest 'a request that nginx refuses, sent on to a protected page' => sub {
    my $paged = $gateway->sibling(locations => <<'END');
        scrubbe_token_source $arg_token;
        error_page 400 /page?token=$arg_token;
END

    my $response =
      $paged->connection->put("GET http://a..b/?token=$user->{accessToken} HTTP/1.1\r\n\r\n")
      ->response;

    is $response->status, 400, 'keeps its status';
    is $upstream->last_request->header('X-Scrubbe-Email'), $user->{email},
      'and is checked, though it has no headers';
};

done_testing;
