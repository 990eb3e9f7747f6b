# The admin API's routes for any account's keys, and for the roles.
# Also runs on a Cluster.
# Also runs with leases.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Accounts qw(admin_creates_key service_account);
use Scrubbe::MailGateway;

my $gateway = Scrubbe::MailGateway->new(http => 'scrubbe_max_keys 3; scrubbe_audit_log audit.log;');

my %NEW = (name => 'test', scopes => ['incidents:read']);

sub create ($owner, %field) { return admin_creates_key($gateway, $owner, %field) }

sub audit_lines () { return map { from_json($_) } split /\n/, read_file($gateway->dir . '/audit.log') }

sub works ($key, $name) { return is $gateway->get('/', key => $key->{key})->status, 200, $name }
sub fails ($key, $name) { return is_refused $gateway, [GET => '/', key => $key->{key}], 401, $name }

subtest 'creation' => sub {
    my $user     = $gateway->signed_in_user;
    my $response = create($user, environment => 'production');
    my $key      = $response->data;

    is_success $response, 201, 'an admin makes a key';
    is_deeply [sort keys %$key], [sort keys $gateway->create_key($user)->%*], 'with the answer of createapikey';
    works $key, 'it works';
    is $gateway->upstream->last_request->header('X-Scrubbe-User-Id'), $user->{id}, 'as its owner';
    is scalar $gateway->get('/api/v1/apikey/apikeys', bearer => $user->{accessToken})->data->@*, 2, 'who sees it';

    is create($user, scopes => [$_])->json->{message}, "None of this account's roles grants the scope: $_", "the owner's roles lack $_"
      for qw(scrubbe:admin * incidents:*);

    is_failure create($user, %$_), 400, 'a bad body'
      for { name => undef }, { scopes => [] }, { expiresAt => '2001-01-01' };
    is_failure create({ id => 'nobody' }), 404, 'an unknown owner';

    is_success create($user), 201, 'the last key that fits';
    is_failure create($user), 409, 'and one more';

    $gateway->auth(register => { email => 'new@example.com', password => 'a long password' });
    $gateway->smtp->next_mail('new@example.com');
    my ($pending) = $gateway->admin(GET => 'users?email=new@example.com')->data->{items}->@*;
    like create($pending)->json->{message}, qr/not verified/, 'a registration gets none';
};

subtest 'changes' => sub {
    my $owner = service_account($gateway, name => 'CI');
    my $other = $gateway->create_user;
    my $key   = create($owner)->data;
    my $path  = "users/$owner->{id}/apikeys/$key->{id}";

    for my $route ([PATCH => ''], [DELETE => ''], [POST => '/rotate']) {
        is_failure $gateway->admin($route->[0] => "users/$_/apikeys/$key->{id}$route->[1]"), 404,
          "@$route below another id"
          for $other->{id}, 'nobody';
    }

    is $gateway->admin(PATCH => $path, json => { name => 'new', isActive => JSON::PP::false })->data->{name},
      'new', 'renamed';
    fails $key, 'and suspended';
    $gateway->admin(PATCH => $path, json => { isActive => JSON::PP::true });
    works $key, 'reactivated';

    my $rotated = $gateway->admin(POST => "$path/rotate", json => { graceSeconds => 600 })->data;
    works $_, 'both values work in the grace time' for $key, $rotated;

    my $latest = $gateway->admin(POST => "$path/rotate")->data;
    fails $_, 'rotated with none' for $key, $rotated;
    works $latest, 'the new value';

    $gateway->admin(POST => "$path/revoke");
    is_failure $gateway->admin(POST  => "$path/rotate"), 409, 'a revoked key is not rotated';
    is_failure $gateway->admin(PATCH => $path, json => { isActive => JSON::PP::true }), 409, 'or reactivated';
    is_success $gateway->admin(DELETE => $path), 200, 'but deleted';
    is_deeply $gateway->admin(GET => "users/$owner->{id}/apikeys")->data, [], 'and gone';

    my @lines = grep { ($_->{user}{id} // '') eq $owner->{id} } audit_lines();

    is join(' ', map { $_->{event} } @lines),
      'user.created key.created key.updated key.updated key.rotated key.rotated key.revoked key.deleted',
      'each is in the audit log';
    is_deeply [@{ $lines[-1] }{qw(actor user)}], [{ type => 'admin_key' }, { %$owner{id}, email => undef }],
      'with the admin and the owner';
    is $lines[0]{details}{name}, 'CI', "and the account's name";
    unlike read_file($gateway->dir . '/audit.log'), qr/sk_test_/, 'but no key';
};

subtest 'who may' => sub {
    my $user   = $gateway->signed_in_user;
    my $admin  = $gateway->signed_in_user(roles => ['ADMIN']);
    my $key    = create($user)->data;
    my $keys   = "/api/v1/admin/users/$user->{id}/apikeys";
    my @routes = ([GET => '/api/v1/admin/roles'], [GET => '/api/v1/admin/limits'], [POST => $keys],
        [PATCH => "$keys/$key->{id}"], [POST => "$keys/$key->{id}/rotate"], [DELETE => "$keys/$key->{id}"]);

    my ($narrow, $admins) = map { $gateway->create_key($admin, scopes => [$_])->{key} } qw(incidents:read scrubbe:admin);

    for my $route (@routes) {
        is_failure $gateway->request(@$route, json => \%NEW), 401, "$route->[0]: not a stranger";
        is_failure $gateway->request(@$route, json => \%NEW, @$_), 403, 'nor a caller without the scope'
          for [bearer => $user->{accessToken}], [key => $narrow];
    }

    is_success $gateway->post($keys, json => \%NEW, bearer => $admin->{accessToken}), 201, "an admin's token";
    is_failure $gateway->post($keys, json => { %NEW, scopes => ['*'] }, bearer => $admin->{accessToken}), 403,
      'which lends the owner none of its scopes';
    is_success $gateway->post($keys, json => \%NEW, key => $admins), 201, 'a key with the admin scope alone';
    is((audit_lines())[-1]{actor}{type}, 'api_key', 'which the audit log names');
};

subtest 'roles' => sub {
    my %scopes = map { $_->{name} => $_->{scopes} } $gateway->admin(GET => 'roles')->data->@*;

    is_deeply \%scopes,
      { ADMIN => ['*'], ENGINEER => [qw(incidents:read incidents:write)], VIEWER => ['incidents:read'] },
      'are listed with their scopes';
};

done_testing;
