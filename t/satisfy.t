# "satisfy" with allow, deny and auth_request: scrubbe_auth and auth_basic get the
# same configurations and the same requests, and have to answer alike.
# Also runs with leases.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;
use Scrubbe::Quota qw(is_counted_once);

use MIME::Base64 qw(encode_base64);

my $ADDRESSES = 'allow 127.0.0.2; deny all;';
my $BASIC     = 'auth_basic staff; auth_basic_user_file %DIR%/passwords;';

my %rules = (
    alone   => '',
    address => $ADDRESSES,
    request => 'auth_request /decide;',
    both    => "$ADDRESSES auth_request /decide;",
);

my %module = (scrubbe => 'scrubbe_auth on;', basic => "scrubbe_auth off; $BASIC");

sub location ($module, $satisfy, $rule) {
    return "location /$module/$satisfy/$rule { satisfy $satisfy; $rules{$rule} "
      . "$module{$module} proxy_pass http://app; }\n";
}

my $compared = join '', map { location(split m{/}) }
  glob '{scrubbe,basic}/{any,all}/{alone,address,request,both}';

my $gateway = Scrubbe::Gateway->new(
    files     => { passwords => "staff:{PLAIN}right\n" },
    http      => 'scrubbe_limit_group single limit=1 window=1h;',
    locations => $compared . <<"END");
    location = /decide {
        scrubbe_auth off;
        if (\$http_x_decision = 401) { return 401; }
        if (\$http_x_decision = 403) { return 403; }
        return 204;
    }

    proxy_set_header X-Decision "";

    location /either { satisfy any; $BASIC proxy_pass http://app; }
    location /both   { satisfy all; $BASIC proxy_pass http://app; }
    location /delay  { auth_delay 300ms; proxy_pass http://app; }

    location /any/ {
        satisfy any;
        $ADDRESSES

        location /any/off      { scrubbe_auth off; proxy_pass http://app; }
        location /any/optional { scrubbe_auth optional; proxy_pass http://app; }
        location /any/admins   { scrubbe_require_role ADMIN; proxy_pass http://app; }
        location /any/single   { scrubbe_limit single; proxy_pass http://app; }
        location /any/keys/    { scrubbe_api keys; }

        location /any/counted {
            scrubbe_auth off;
            scrubbe_limit global;
            proxy_pass http://app;
        }
    }
END

my $user = $gateway->signed_in_user;
my @user = (bearer => $user->{accessToken});

sub basic ($password) {
    return (Authorization => 'Basic ' . encode_base64("staff:$password", ''));
}

my %credentials = (
    scrubbe => {
        none  => [],
        right => [Authorization => "Bearer $user->{accessToken}"],
        wrong => [Authorization => 'Bearer wrong'],
    },
    basic => { none => [], right => [basic('right')], wrong => [basic('wrong')] },
);

# For each kind of request: its status, and whether it arrived and was challenged.
sub behaviour ($module, $location) {
    my %seen;

    for my $case (glob '{none,right,wrong},127.0.0.{2,3},{204,401,403}') {
        my ($credential, $from, $decision) = split /,/, $case;

        my $response = $gateway->get("/$module/$location", from => $from,
            headers =>
              ['X-Decision' => $decision, @{ $credentials{$module}{$credential} }]);

        $seen{$case} = [
            $response->status,
            scalar $gateway->upstream->take,
            scalar $response->header_values('WWW-Authenticate'),
        ];
    }

    return \%seen;
}

for my $location (glob '{any,all}/{alone,address,request,both}') {
    is_deeply behaviour(scrubbe => $location), behaviour(basic => $location),
      "satisfy $location";
}

subtest 'together with auth_basic' => sub {
    my @key   = (key     => $gateway->create_key($user)->{key});
    my @basic = (headers => [basic('right')]);

    is $gateway->get('/either', @user)->status,  200, 'any: a token is enough';
    is $gateway->get('/either', @basic)->status, 200, 'any: so is a password';

    my $response = is_refused $gateway, [GET => '/either'], 401, 'any: neither';
    is $response->header('WWW-Authenticate'),
      'Basic realm="staff", Bearer realm="api"', 'both schemes are offered';

    is $gateway->get('/both', @key, @basic)->status, 200, 'all: both';
    is_refused $gateway, [GET => '/both', @basic], 401, 'all: only a password';
    is $gateway->get('/both', @key)->status, 401, 'all: only a key';
    is scalar $gateway->upstream->take,      0,   'the upstream got nothing';
};

subtest 'an allowed address' => sub {
    my @allowed = (from => '127.0.0.2');

    is_counted_once $gateway, [GET => '/any/admins', @allowed], 200, 'is counted';
    is $gateway->upstream->last_request->header('X-Scrubbe-User-Id'), undef,
      'and has no identity';

    is $gateway->get('/any/single', @allowed)->status, 200, 'passes within a limit';
    is_refused $gateway, [GET => '/any/single', @allowed], 429, 'but not past it';
    is_refused $gateway, [GET => '/any/keys/apikeys', @allowed], 401,
      "does not open the API's routes";
};

subtest 'only an accepted credential outweighs "deny"' => sub {
    is $gateway->get($_)->status, 403, $_ for qw(/any/off /any/counted /any/optional);
    is $gateway->get('/any/counted', @user)->status, 403, 'a token, with auth off';
    is scalar $gateway->upstream->take,              0,   'the upstream got nothing';

    is_refused $gateway, [GET => '/any/admins', @user], 403, 'a role is missing';
    is $gateway->get('/any/optional', @user)->status, 200, 'a token, where optional';
};

subtest 'auth_delay' => sub {
    my $start = precise_time;

    is_refused $gateway, [GET => '/delay'], 401, 'ends in the refusal';
    cmp_ok precise_time - $start, '>', 0.25, 'after the delay';
};

subtest 'nothing passes uncounted while Redis is away' => sub {
    $gateway->redis->stop;
    is_refused $gateway, [GET => '/any/admins', from => '127.0.0.2'], 503,
      'an allowed address';
};

done_testing;
