# Our tokens, as an independent JWT library sees and forges them.
# Also runs with leases.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Crypt::JWT   qw(decode_jwt encode_jwt);
use Digest::SHA  qw(hmac_sha256);
use MIME::Base64 qw(encode_base64url);

my $gateway = Scrubbe::Gateway->new;
my $user    = $gateway->signed_in_user(roles => ['ENGINEER', 'VIEWER']);
my $good    = $user->{accessToken};

sub decoded ($token) {
    return decode_jwt(token => $token, key => $gateway->jwt_key,
        accepted_alg => 'HS256', verify_exp => 1, decode_header => 1);
}

my (undef, $claims) = decoded($good);

sub forged (%change) {
    my %option  = (alg => 'HS256', key => $gateway->jwt_key, %change);
    my %payload = (%$claims, %{ delete $option{claims} // {} });

    delete @payload{ grep { !defined $payload{$_} } keys %payload };
    return encode_jwt(payload => \%payload, extra_headers => { typ => 'JWT' },
        allow_none => 1, %option);
}

# For headers that the library would not write.
sub with_header ($header) {
    my $signed = join '.', map { encode_base64url($_) } $header, to_json($claims);
    return "$signed." . encode_base64url(hmac_sha256($signed, $gateway->jwt_key));
}

subtest 'the library verifies both tokens' => sub {
    my ($header, $refresh) = decoded($user->{refreshToken});

    is_deeply $_, { alg => 'HS256', typ => 'JWT' }, 'header'
      for $header, (decoded($good))[0];
    is_deeply [@$claims{qw(sub email roles)}], [@$user{qw(id email roles)}], 'claims';

    cmp_ok abs($claims->{iat} - time), '<', 60, 'issued now';
    is $claims->{exp} - $claims->{iat},   15 * 60,       'access: 15 minutes';
    is $refresh->{exp} - $refresh->{iat}, 7 * 24 * 3600, 'refresh: 7 days';

    my (undef, $another) = decoded($gateway->login($user)->{accessToken});
    isnt $another->{jti}, $claims->{jti}, 'each has its own jti';
};

subtest 'good tokens pass' => sub {
    is $gateway->get('/', bearer => forged())->status, 200,
      'signed again by the library, so each forgery below has just one fault';
    is $gateway->get('/', bearer => with_header('{"alg":"HS256","typ":"JWT"}'))->status,
      200, 'or by hand';

    is $gateway->get('/', headers => [Authorization => "$_ $good"])->status, 200,
      "the scheme '$_'"
      for 'Bearer', 'bearer', 'BEARER ';
};

subtest 'bad tokens get 401' => sub {
    my ($header, $payload, $signature) = split /[.]/, $good;
    my $promoted = encode_base64url(to_json({ %$claims, roles => ['ADMIN'] }));

    my %bad = (
        'unsigned'             => forged(alg => 'none'),
        'with no signature'    => "$header.$payload.",
        'signed with a wrong key' => forged(key => random_text(48)),
        'signed with the admin key' => forged(key => $gateway->admin_key),
        'in another algorithm' => forged(alg => 'HS512'),
        'with a changed claim' => "$header.$promoted.$signature",
        'expired'              => forged(claims => { exp => time - 5 }),
        'not yet valid'        => forged(claims => { nbf => time + 600 }),
        'with no exp'          => forged(claims => { exp => undef }),
        'with a quoted exp'    => forged(claims => { exp => "@{[time + 600]}" }),
        'of no login'          => forged(claims => { sid => undef }),
        'truncated'            => substr($good, 0, -1),
        'in two parts'         => "$header.$payload",
        'in four parts'        => "$good.$signature",
        'of dots'              => '..',
        'of 7,000 bytes'       => join('.', ('A' x 2333) x 3),
        'for refreshing'       => $user->{refreshToken},
        'with alg in lower case' => with_header('{"alg":"hs256","typ":"JWT"}'),
        'with two algs' => with_header('{"alg":"none","alg":"HS256","typ":"JWT"}'),
        'with crit' => with_header('{"alg":"HS256","typ":"JWT","crit":["x"],"x":1}'),
    );

    for my $fault (sort keys %bad) {
        my $response = is_refused $gateway,
          [DELETE => '/', bearer => $bad{$fault}], 401, "a token $fault";

        my @challenges = $response->header_values('WWW-Authenticate');
        is @challenges, 1, 'one challenge';
        like $challenges[0], qr/\ABearer .*error="invalid_token"/, 'which says so';
    }
};

subtest 'no token gets a challenge with no error' => sub {
    my $response = is_refused $gateway, [GET => '/'], 401, 'no credential';
    like $response->header('WWW-Authenticate'), qr/\ABearer(?!.*error=)/, 'challenge';
};

subtest 'a token that has passed still expires' => sub {
    my $brief = forged(claims => { exp => time + 3 });

    is $gateway->get('/', bearer => $brief)->status, 200, 'good at first';
    sleep 3;
    is_refused $gateway, [GET => '/expired', bearer => $brief], 401, 'then';
    ok wait_until('it is logged',
        sub { $gateway->access_log =~ m{/expired 401 token_expired} }), 'as expired';
};

subtest 'a changed key ends what it signed' => sub {
    $gateway->reload(jwt_key => random_text(48));
    is_refused $gateway, [GET => '/', bearer => $good], 401, 'after a reload';
};

done_testing;
