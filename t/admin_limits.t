# Listing groups, and reading and resetting counters, through the admin API.
# Also runs on a Cluster.
# Also runs with leases.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

my $gateway = Scrubbe::Gateway->new(http => <<'HTTP', locations => <<'LOCATIONS');
    scrubbe_limit_group global limit=3 window=10m;
    scrubbe_limit_group tenant limit=$http_x_limit window=10m key=$http_x_tenant;
    set_real_ip_from 127.0.0.1;
HTTP
    location /tenant { scrubbe_limit tenant; proxy_pass http://app; }
LOCATIONS

sub counter ($path) { return $gateway->admin(GET => "limits/$path")->data }
sub summary ($path) { return join ' ', counter($path)->@{qw(by count)} }

subtest 'a user' => sub {
    my $user   = $gateway->signed_in_user(id => 'a/b');
    my $status = sub { $gateway->get('/', bearer => $user->{accessToken})->status };
    my %unused = (group => 'global', by => 'user', limit => 3, window => 600,
        count => 0, remaining => 3, reset => 0);

    is_deeply counter('global/a%2Fb'), \%unused, 'has not been counted';
    is join(' ', map { $status->() } 1 .. 4), '200 200 200 429', 'reaches the limit';

    my $used = counter('global/a%2Fb');
    is_deeply [@$used{qw(count remaining)}], [3, 0], 'which shows';
    ok $used->{reset} > 0 && $used->{reset} <= 600, 'with the time left';

    is_deeply $gateway->admin(DELETE => 'limits/global/a%2Fb')->data, \%unused, 'is reset';
    is $status->(), 200, 'and passes again';
};

subtest 'a key' => sub {
    my $key = $gateway->create_key($gateway->signed_in_user);

    $gateway->get('/', key => $key->{key});
    is summary("$_/$key->{id}"), 'key 1', $_ for qw(global api_key);
};

subtest 'an address' => sub {
    $gateway->get('/', headers => ['X-Real-IP' => $_]) for '192.0.2.1', '2001:db8:0:1::1';

    is summary("global/$_"), 'address 1', $_
      for qw(192.0.2.1 ::ffff:192.0.2.1 2001:db8:0:2::9 2001%3Adb8%3A%3A%2F56);

    $gateway->create_user(id => '192.0.2.1');
    is summary('global/192.0.2.1'),            'user 0',    'a user of that id comes first';
    is summary('global/192.0.2.1?by=address'), 'address 1', 'unless the kind is named';
};

subtest 'logins' => sub {
    $gateway->auth(login => { email => 'nobody@example.com', password => 'wrong' },
        from => '127.0.0.9');

    is summary('auth/127.0.0.9'),                    'address 1', 'by address';
    is summary('failed_login/Nobody%40example.com'), 'value 1',   'by email';
};

subtest 'a value' => sub {
    $gateway->get('/tenant', bearer => $gateway->signed_in_user->{accessToken},
        headers => ['X-Tenant' => 'Acme / EU', 'X-Limit' => 5]);

    is_deeply [counter('tenant/Acme%20%2F%20EU')->@{qw(by count limit remaining)}],
      ['value', 1, undef, undef], 'whose limit only a request knows';
};

subtest 'the groups' => sub {
    my $other = $gateway->sibling(http => <<'HTTP', locations => <<'LOCATIONS');
        scrubbe_limit_group weekly  limit=1000000000000 window=7d by=owner;
        scrubbe_limit_group daily   limit=$arg_limit window=day by=address;
        scrubbe_limit_group monthly limit=9 window=month key=$arg_tenant algorithm=gcra;
        scrubbe_limit_group api_key limit=$arg_limit;
        scrubbe_limit_group scrubbe.reserve limit=5;
HTTP
        location /paid   { scrubbe_limit weekly monthly; proxy_pass http://app; }
        location /public { scrubbe_auth off; scrubbe_limit daily; proxy_pass http://app; }
LOCATIONS

    is_deeply [map { to_json([@$_{qw(group by limit window calendar inUse)}]) } $other->admin(GET => 'limits')->data->@*],
      [split ' ', <<~'END'], 'the built-in ones, and then the others as they are declared';
        ["global","caller",200,900,null,true]
        ["auth","address",10,900,null,false]
        ["email","address",3,60,null,false]
        ["api_key","caller",null,60,null,true]
        ["recovery","address",10,900,null,false]
        ["recipient","email",3,60,null,false]
        ["recipient_daily","email",20,86400,null,false]
        ["failed_login","email",100,3600,null,false]
        ["weekly","owner",1000000000000,604800,null,true]
        ["daily","address",null,null,"day",false]
        ["monthly","value",9,null,"month",true]
        END

    is_failure $other->admin(DELETE => 'limits'), 405, 'can only be read';
};

is_failure $gateway->admin(GET => "limits/$_"), 404, $_ for qw(nothing/192.0.2.1 global/nobody);
is_failure $gateway->admin(DELETE => "limits/$_"), 400, $_
  for qw(auth/nobody failed_login/nobody global/x?by=key global/x?by=colour);

done_testing;
