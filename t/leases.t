# What leases answer, and that they answer it as Redis would.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Accounts qw(admin_creates_key key_path);
use Scrubbe::Leases;

my $HTTP = <<'END';
map $scrubbe_roles $plan { default 1000; VIEWER 40; }
scrubbe_limit_group planned limit=$plan window=1h;
scrubbe_limit_group priced  limit=1000 window=1h cost=$arg_cost;
scrubbe_limit_group monthly limit=1000 window=month;
scrubbe_limit_group shared  limit=1000 window=1h by=owner;
scrubbe_limit_group smooth  limit=1000 window=1h algorithm=gcra;
scrubbe_limit_group charged limit=1000 window=1h charge=$arg_charge;
scrubbe_limit_group tenant  limit=1000 window=1h key=$arg_tenant;
scrubbe_limit_group address limit=1000 window=1h by=address;
scrubbe_session on;
END

my $LOCATIONS = join "\n",
  (map { "location /$_ { scrubbe_limit $_; empty_gif; }" } qw(planned priced monthly shared smooth charged tenant address)),
  'location /both      { scrubbe_limit shared address; empty_gif; }',
  'location /unlimited { scrubbe_limit off; empty_gif; }',
  'location /writers   { scrubbe_require_scope incidents:write; proxy_pass http://app; }';

my $gateway = Scrubbe::Leases->new(lease => '10s', http => $HTTP, locations => $LOCATIONS);

sub new_token (%field) { return (bearer => $gateway->signed_in_user(%field)->{accessToken}) }

sub new_key (%field) { return (key => admin_creates_key($gateway, $gateway->create_user, %field)->data->{key}) }

sub remaining (@request) { return $gateway->get(@request)->header('RateLimit-Remaining') }

sub identity_of ($request) { return [sort $request->raw =~ /^(X-(?:Scrubbe|API)-.*?)\r$/mgi] }

subtest 'each kind of credential' => sub {
    my $user = $gateway->signed_in_user(meta => { plan => 'paid', team => 'a' });
    my $long = 'an imported key, too long to be guessed';

    admin_creates_key($gateway, $user, key => $long);

    my %credentials = (
        'a token'         => [bearer => $user->{accessToken}],
        'a cookie'        => [cookie => $gateway->session_cookie($user)],
        'a key'           => [key    => admin_creates_key($gateway, $user, meta => { team => 'b' })->data->{key}],
        'an imported key' => [key    => $long],
    );

    for my $name (sort keys %credentials) {
        my @credential = @{ $credentials{$name} };
        my $from_redis = identity_of(passed_on($gateway, GET => '/', @credential));

        cmp_ok $gateway->leased_of(200, '/gif', @credential), '>=', 180, "$name is answered by leases";

        $gateway->take_lease('/', @credential);
        is_deeply identity_of($gateway->upstream->last_request), $from_redis, 'with the same identity';
    }
};

subtest 'a credential that is seen once' => sub {
    my $fresh = Scrubbe::Leases->new(lease => '10s');
    my $user  = $fresh->signed_in_user;

    is $fresh->get('/gif', bearer => $user->{accessToken})->status, 200, 'passes';
    is_deeply [$fresh->loans], [], 'and takes no lease';
};

subtest 'a verdict is for the secret that was checked' => sub {
    my $user = $gateway->create_user;
    my $old  = admin_creates_key($gateway, $user)->data;

    # A gateway without leases answers at once.
    my $new = $gateway->sibling(lease => 'off')->admin(POST => key_path($user, $old) . '/rotate')->data;

    $gateway->take_lease('/gif', key => $new->{key});
    is_refused $gateway, [GET => '/', key => $old->{key}], 401, 'another value of the same key';
};

subtest "the location's rules and allowedIps apply to every request" => sub {
    my @key = new_key(allowedIps => ['2001:db8::/32', '127.0.0.4/30']);

    $gateway->take_lease('/gif', @key, from => '127.0.0.4');

    is $gateway->leased_of(1, '/gif', @key, from => '127.0.0.7'), 1, 'another allowed IP address shares the lease';
    is_refused $gateway, [GET => '/', @key, from => $_], 403, "from $_" for '127.0.0.3', '127.0.0.8';
    is_refused $gateway, [GET => '/writers', @key, from => '127.0.0.4'], 403, 'a missing scope';
};

subtest 'RateLimit-Remaining is exact' => sub {
    my $user  = $gateway->signed_in_user;
    my @token = (bearer => $user->{accessToken});
    my @paths = map { (('/gif') x $_, '/api/v1/auth/me') } 1 .. 15;

    is_deeply [map { remaining($_, @token) } @paths], [map { 100_000 - $_ } 1 .. @paths],
      'beside calls to the API, which Redis counts';

    is $gateway->admin(GET => "limits/global/$user->{id}")->data->{count}, scalar @paths, "as is the admin's view";

    my @other = (bearer => $gateway->login($user)->{accessToken});

    is_deeply [map { remaining('/gif', $_ % 7 ? @token : @other) } 1 .. 50],
      [map { 100_000 - @paths - $_ } 1 .. 50], 'over two sessions';

    my @key  = new_key();
    my @told = map { $_->header('RateLimit-Remaining') } map { burst(([$gateway, GET => '/gif', @key]) x 50) } 1 .. 6;

    is_deeply [sort { $b <=> $a } @told], [map { 50_000 - $_ } 1 .. 300], 'for requests that come together';
};

subtest 'groups that can be leased' => sub {
    cmp_ok $gateway->leased_of(50, $_, new_key()), '>=', 40, $_ for qw(/planned /priced?cost=3 /monthly /shared /unlimited);

    my @key = new_key();

    is_deeply [map { remaining("/priced?cost=$_", @key) } (5, 0, 1) x 10],
      [map { (995 - 6 * $_, 995 - 6 * $_, 994 - 6 * $_) } 0 .. 9], 'each cost is taken';

    my $policy = sub { return $gateway->get('/monthly', @key)->header('RateLimit-Policy') };
    my $first  = $policy->();

    $gateway->take_lease('/monthly', @key);
    is $policy->(), $first, 'a month keeps its length';

    my $owner = $gateway->create_user;
    my @keys  = map { admin_creates_key($gateway, $owner)->data->{key} } 1 .. 3;

    is_deeply [map { remaining('/shared', key => $keys[$_ % 3]) } 1 .. 60], [map { 1000 - $_ } 1 .. 60],
      "an owner's keys share the units";
};

subtest 'the others go to Redis' => sub {
    is $gateway->leased_of(10, $_, new_key()), 0, $_ for qw(/smooth /charged?charge=1 /tenant?tenant=a /address /both);

    my @key = new_key();

    is_deeply [map { remaining($_ % 5 ? '/shared' : '/both', @key, from => fresh_address()) } 1 .. 40],
      [map { 1000 - $_ } 1 .. 40], 'and are counted beside a lease';

    admin_creates_key($gateway, $gateway->create_user, key => 'short');
    is $gateway->leased_of(10, '/gif', key => 'short'), 0, 'a key that could be guessed';
};

subtest 'a limit is reached exactly, and on one gateway nobody waits' => sub {
    my %cases = (
        'a variable'  => [40, '/planned', new_token(roles => ['VIEWER'])],
        'an override' => [70, '/gif',     new_key(limits => { api_key => 70 })],
        'a cost'      => [33, '/priced?cost=30', new_key()],
    );

    for my $name (sort keys %cases) {
        my ($passes, @request) = @{ $cases{$name} };

        is_deeply [map { $gateway->get(@request)->status } 1 .. $passes + 3], [(200) x $passes, (429) x 3], $name;
    }

    is $gateway->waits('request'), 0, 'each 429 was immediate';
};

subtest "a revoked token leaves its user's other one the leases" => sub {
    my $user  = $gateway->signed_in_user;
    my $ended = $gateway->login($user);
    my $count = 0;

    $gateway->sibling(lease => 'off')->auth(logout => { %$ended{refreshToken} });

    for (1 .. 100) {
        $gateway->get('/gif', bearer => $ended->{accessToken}) for 1 .. 3;
        $count += $gateway->leased_of(1, '/gif', bearer => $user->{accessToken});
    }

    cmp_ok $count, '>', 80, 'however often it is tried';
};

subtest 'a full zone only costs speed' => sub {
    my $small = Scrubbe::Leases->new(lease => '10s size=64k', http => 'scrubbe_max_keys 300;');
    my $owner = $small->create_user(meta => { padding => 'x' x 200 });
    my @keys  = map { admin_creates_key($small, $owner)->data } 1 .. 200;
    my @wrong;

    for my $round (1 .. 4) {
        for my $key (@keys) {
            my $response = $small->get('/', key => $key->{key});
            my $got      = join ' ', $response->header('RateLimit-Remaining'), $small->upstream->last_request->header('X-Scrubbe-Key-Id');

            push @wrong, $got if $got ne (50_000 - $round) . " $key->{id}";
        }
    }

    is_deeply \@wrong, [], 'each request has its own identity and count';
    cmp_ok $small->leased, '>', 0,   'leases answer some';
    cmp_ok $small->leased, '<', 300, 'and Redis the others';
};

subtest 'the largest identity' => sub {
    my $owner = $gateway->create_user(roles => ['ADMIN']);
    my $made  = admin_creates_key($gateway, $owner, scopes => [map { sprintf 'incidents:%0118d', $_ } 1 .. 64]);
    my @key   = (key => $made->data->{key});

    cmp_ok $gateway->leased_of(10, '/gif', @key), '>', 5, 'is leased too';
};

done_testing;
