# The API's request bodies, in memory and spooled to a file.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;
use Scrubbe::Quota qw(is_counted_once);

use Encode qw(encode);

my $gateway = Scrubbe::Gateway->new(
    http => 'scrubbe_limit_group auth limit=1000;', locations => <<'END');
    error_page 400 413 /page;
    location = /page { scrubbe_auth off; return 200 page; }

    location /memory/  { scrubbe_api keys; client_body_buffer_size 64k; }
    location /spooled/ { scrubbe_api keys; client_body_buffer_size 1k; }
    location /file/    { scrubbe_api keys; client_body_in_file_only clean; }

    location /small/     { scrubbe_api auth; client_body_buffer_size 1k; }
    location /unlimited/ { scrubbe_api auth; scrubbe_limit off; }
    location /mirrored/  { scrubbe_api auth; client_max_body_size 20000; mirror /copy; }
    location = /copy     { scrubbe_auth off; proxy_pass http://app; }
    location /tight/     { scrubbe_api auth; scrubbe_limit email; }
END

my $user = $gateway->signed_in_user;
my @user = (bearer => $user->{accessToken});
my $name = "Z\x{fc}rich \x{1f511}";
my $json = to_json({ name => $name, scopes => ['incidents:read'] });

my %readable = (
    'plain'             => $json,
    'a byte-order mark' => "\xef\xbb\xbf$json",
    'Windows line ends' => ($json =~ s/([{,])/$1\r\n\t/gr) . "\r\n",
    'null and unknown fields' => $json =~ s/\A[{]/{"expiresAt": null, "other": [1],/r,
    'larger than the buffer'  => $json =~ s/\A[{]/'{' . ' ' x 16_000/er,
);

my %unreadable = (
    'UTF-16'         => encode('UTF-16',   '{"name": "test"}'),
    'not UTF-16'     => encode('UTF-16LE', '{"name": "test"}'),
    'not UTF-8'      => qq({"name": "Z\xfcrich"}),
    'form post'      => 'name=test&scopes=incidents%3Aread',
    'trailing comma' => '{"name": "test",' . ' ' x 2000 . '}',
    'cut short'      => '{"name": "test"',
);

for my $case (glob '{memory,spooled,file},{0,1}') {
    my ($place, $chunked) = split /,/, $case;

    my $create = sub ($body) {
        return $gateway->post("/$place/createapikey", @user, body => $body,
            chunked => $chunked);
    };

    subtest "place, chunked: $case" => sub {
        is $create->($readable{$_})->data->{name}, $name, $_ for sort keys %readable;

        for my $cause (sort keys %unreadable) {
            my $response = $create->($unreadable{$cause});

            is_failure $response, 400, "refused: $cause";
            like $response->message, qr/\Q$cause/, 'and the message says so';
        }

        my $id = $create->($json)->data->{id};
        is_success $gateway->post("/$place/$id/revoke/", @user, body => '',
            chunked => $chunked), 200, 'an empty body, where none is needed';
    };
}

like $gateway->logs, qr/buffered to a temporary file/, 'nginx did spool';

subtest 'a body that is too large is counted, and refused as such' => sub {
    for my $case (glob '{small/{login,refresh-token,logout},spooled/createapikey},{0,1}') {
        my ($route, $chunked) = split /,/, $case;
        my @request = (POST => "/$route", body => ' ' x 40_000, chunked => $chunked,
            $route =~ /apikey/ ? @user : ());

        my $response = is_counted_once $gateway, \@request, 413, "route, chunked: $case";
        like $response->message, qr/16384/, 'the message names the limit';
    }

    my @large = (body => ' ' x 17_000, chunked => 1, from => fresh_address());

    is_failure $gateway->post('/unlimited/login', @large), 413, 'where nothing counts';
    is join(' ', map { $gateway->post('/tight/login', @large)->status } 1 .. 4),
      '413 413 413 429', 'and past a limit';
};

subtest 'a body that is too large, and then breaks off' => sub {
    my $start = $gateway->request_bytes(POST => '/small/login', chunked => 1,
        body => ' ' x 17_000) =~ s/0\r\n\r\n\z//r;

    is_failure $gateway->connection->put($start)->response, 413,
      'is refused before its end';

    $gateway->redis->freeze;
    is $gateway->connection->put("${start}no chunk\r\n")->response->status, 400,
      'a broken chunk is answered while the count waits';
    $gateway->redis->thaw;

    is_success $gateway->get('/small/me', @user), 200, 'and the count harms nothing';
};

# Returns what sends the body and gives the answer. "100 Continue" follows the check.
sub held_back ($path, %option) {
    my $bytes = $gateway->request_bytes(POST => $path, %option,
        headers => [Expect => '100-continue']);
    my ($head, $body) = split /(?<=\r\n\r\n)/, $bytes, 2;
    my $connection = $gateway->connection->put($head);

    like $connection->bytes, qr{\AHTTP/1.1 100 }, "$path is let in";
    return sub { $connection->put($body)->response };
}

subtest 'a body that is held back does not outlast its credential' => sub {
    my $admin  = $gateway->signed_in_user(roles => ['ADMIN']);
    my @bearer = (bearer => $admin->{accessToken});
    my @key    = (key    => $gateway->create_key($admin, scopes => ['*'])->{key});
    my @create = ('/memory/createapikey', @bearer, body => $json);
    my @users  = (json => { email => 'late@example.com', password => 'long enough' });

    my $before   = $gateway->get('/memory/apikeys', @bearer)->header('RateLimit-Remaining');
    my $response = held_back(@create)->();

    is_success $response, 201, 'one that is still good passes';
    is $response->header('RateLimit-Remaining'), $before - 1, 'and counts once';

    my @finish = (held_back('/api/v1/admin/users', @bearer, @users),
        held_back('/api/v1/admin/users', @key, @users));

    $gateway->admin(PATCH => "users/$admin->{id}", json => { roles => ['VIEWER'] });
    is_failure $_->(), 403, 'after the loss of a role' for @finish;
    is_deeply $gateway->admin(GET => 'users?email=late@example.com')->data->{items}, [],
      'no user was made';

    my $finish = held_back(@create);

    $gateway->auth(logout => {}, @bearer);
    is_failure $finish->(), 401, 'after a logout';
    is scalar $gateway->admin(GET => "users/$admin->{id}/apikeys")->data->@*, 2,
      'no key was made';
};

subtest 'mirror reads a body first, and client_max_body_size holds for it' => sub {
    for my $chunked (0, 1) {
        my $response = is_refused $gateway,
          [POST => '/mirrored/login', body => ' ' x 20_001, chunked => $chunked], 413,
          "chunked: $chunked";
        like $response->message, qr/20000/, 'the message names that limit';
    }

    like $gateway->post('/mirrored/login', body => ' ' x 20_000)->message, qr/16384/,
      "below it, the route's limit holds";
    is_success $gateway->post('/mirrored/login', json => { %$user{qw(email password)} }), 200,
      'and a login works';
};

done_testing;
