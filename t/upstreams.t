# Each kind of content handler: it is protected, and gets the true identity alone.
# Also runs with leases.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;
use Scrubbe::Http2;
use Scrubbe::FastCgi;
use Scrubbe::Grpc;
use Scrubbe::Quota qw(is_counted_once);

my %peer = (
    fastcgi => Scrubbe::FastCgi->new,
    grpc    => Scrubbe::Grpc->new,
    proxy   => Scrubbe::Upstream->new(
        respond => sub ($request) {
            return (headers => [
                'RateLimit-Limit'             => 900,
                'ratelimit-remaining'         => 900,
                'RateLimit'                   => 'limit=900',
                'Access-Control-Allow-Origin' => '*',
            ]);
        }),
);

my $h2_port = free_port();
my %pass    = map { $_ => "${_}_pass " . $peer{$_}->address . ';' } qw(fastcgi grpc);
$pass{proxy} = 'proxy_pass http://app;';

my $passes = join '', map { <<"END" } keys %pass;
    location /$_      { $pass{$_} }
    location /open/$_ { scrubbe_auth off; $pass{$_} }
END

my $gateway = Scrubbe::Gateway->new(
    upstream  => $peer{proxy},
    files     => { 'file.txt' => 'text ' x 100 },
    http      => 'proxy_cache_path %DIR%/cache keys_zone=pages:1m;',
    locations => $passes . <<"END");
    listen 127.0.0.1:$h2_port http2;
    underscores_in_headers on;
    ignore_invalid_headers off;

    location /file.txt { root %DIR%; gzip on; gzip_types *; }
    location /cached   { proxy_cache pages; proxy_cache_valid 1h; $pass{proxy} }
    location /cors     { scrubbe_cors https://app.example.com; $pass{proxy} }

    location /explicit {
        proxy_set_header X-Scrubbe-Email \$scrubbe_email;
        proxy_set_header X-Copy \$http_x_scrubbe_roles;
        $pass{proxy}
    }
END

my $user = $gateway->signed_in_user;
my @user = (bearer => $user->{accessToken});
my $key  = $gateway->create_key($user);

my @forged = map { $_ => 'forged' } qw(
  X-Scrubbe-User-Id X-Scrubbe-User-Id x-scrubbe-email X-SCRUBBE-ROLES
  X_Scrubbe_User_Id X-Scrubbe_Roles x_scrubbe-key_id X.Scrubbe.Email X-Scrubbe-New
);

# Enough for nginx to keep the headers in several parts.
my @filler = map { ("X-Filler-$_" => $_) } 1 .. 45;

# The headers that arrived, under names as FastCGI spells them.
sub arrived ($kind, $path, %option) {
    $gateway->post($path, body => 'text', %option);

    my $request = $peer{$kind}->last_request;
    return { map { (uc s/\Ahttp_//r =~ s/\W/_/gr) => $request->header($_) }
          $request->header_names };
}

sub identity ($headers) {
    return { map { $_ => $headers->{$_} } grep { /SCRUBBE|API_KEY/ } keys %$headers };
}

my %identity = (X_SCRUBBE_USER_ID => $user->{id}, X_SCRUBBE_EMAIL => $user->{email});

for my $kind (sort keys %peer) {
    subtest "${kind}_pass" => sub {
        my @headers = (headers => [@forged, @filler, @forged]);
        my $got     = arrived($kind, "/$kind", @user, @headers);

        is_deeply identity($got),
          {
            %identity,
            X_SCRUBBE_ROLES       => 'ENGINEER',
            X_SCRUBBE_SCOPES      => 'incidents:read incidents:write',
            X_SCRUBBE_AUTH_METHOD => 'bearer',
          },
          "a token's identity";
        is scalar(grep { /FILLER/ } keys %$got), 45, 'and every other header';

        is_deeply identity(arrived($kind, "/$kind", key => $key->{key}, @headers)),
          {
            %identity,
            X_SCRUBBE_SCOPES      => 'incidents:read',
            X_SCRUBBE_AUTH_METHOD => 'api_key',
            X_SCRUBBE_KEY_ID      => $key->{id},
          },
          "a key's identity";

        is_deeply identity(arrived($kind, "/open/$kind", @headers)), {},
          'none on a public location';

        is_failure $gateway->post("/$kind", body => 'text', @headers), 401, 'a refusal';
        is scalar $peer{$kind}->take, 0, 'the upstream got nothing';
    };
}

subtest 'a gRPC call from end to end' => sub {
    my $message = pack 'C N/a*', 0, "\x0a\x05hello";
    my $file    = write_file(temp_dir() . '/message', $message);

    # The answer's headers, body and trailers.
    my $call = sub (@headers) {
        my (undef, $output) = Scrubbe::Process->run([
            qw(curl -sS --noproxy * --http2-prior-knowledge --include),
            '--data-binary' => "\@$file",
            (map { -H => $_ } 'Content-Type: application/grpc', 'TE: trailers', @headers),
            "http://127.0.0.1:$h2_port/grpc.Echo/Say",
        ]);

        return $output;
    };

    like $call->("Authorization: Bearer $user->{accessToken}"),
      qr{\AHTTP/2 200.*\r\n\r\n\Q$message\Egrpc-status: 0}s, 'the answer, with its trailer';
    is $peer{grpc}->last_request->header('X-Scrubbe-Email'), $user->{email},
      'the service knew the caller';

    # curl 7.88 at times drops an answer that comes before it has sent its body.
    my $refusal = Scrubbe::Http2->new(Scrubbe::Client->new($h2_port))->request(
        POST    => '/grpc.Echo/Say',
        body    => $message,
        headers => ['Content-Type' => 'application/grpc']);

    is $refusal->{headers}{'grpc-status'}, 16, 'a call with no token';
    is scalar $peer{grpc}->take, 0, 'does not arrive';
};

subtest 'proxy_set_header' => sub {
    my $got = arrived(proxy => '/explicit', @user, headers => \@forged);

    is $got->{X_SCRUBBE_EMAIL}, $user->{email}, 'does not double a header';
    is $got->{X_COPY},          'ENGINEER',     'nor find a forged one in $http_';
};

subtest "the upstream's own headers" => sub {
    my $response = is_counted_once $gateway, [GET => '/proxy', @user], 200, 'one count';
    is $response->header('RateLimit-Limit'), 200,   'one limit';
    is $response->header('RateLimit'),       undef, 'and no other form of it';

    is $gateway->get('/open/proxy')->header('RateLimit-Limit'), 900,
      'stay where nothing is counted';

    is $gateway->get('/cors', @user, headers => [Origin => 'https://app.example.com'])
      ->header('Access-Control-Allow-Origin'), 'https://app.example.com',
      'give way to scrubbe_cors';
};

subtest 'static files' => sub {
    my $file = is_counted_once $gateway, [GET => '/file.txt', @user], 200, 'a file';

    my %status = (206 => [Range => 'bytes=0-3'],
        304 => ['If-None-Match' => $file->header('ETag')]);

    for my $status (sort keys %status) {
        my @request = (GET => '/file.txt', headers => $status{$status});

        is_counted_once $gateway, [@request, @user], $status, "a $status";
        is_refused $gateway, \@request, 401, "no $status without a token";
    }

    is_refused $gateway, [GET => '/file.txt.none'], 401, 'nor a hint that it is missing';
};

subtest 'proxy_cache' => sub {
    $peer{proxy}->take;

    is_counted_once $gateway, [GET => '/cached', @user], 200, "a $_" for qw(miss hit);
    is scalar $peer{proxy}->take, 1, 'the upstream was asked once';

    is_refused $gateway, [GET => '/cached'], 401, 'a cached page is protected';

    $gateway->auth(logout => { %$user{'refreshToken'} });
    is_refused $gateway, [GET => '/cached', @user], 401, 'also from its first reader';
};

done_testing;
