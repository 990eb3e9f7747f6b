# Service accounts: roles and keys, with no email, password or login.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Accounts qw(admin_creates_key);
use Scrubbe::MailGateway;
use Scrubbe::Transfer qw(exported import_file json_lines);

my ($TRUE, $FALSE) = (JSON::PP::true, JSON::PP::false);

my $gateway = Scrubbe::MailGateway->new;
my $redis   = $gateway->redis;

sub create (%field) {
    return $gateway->admin(POST => 'users',
        json => { type => 'service', name => 'Backup job', roles => ['ENGINEER'], %field });
}

sub key_for ($account) { return admin_creates_key($gateway, $account)->data }

subtest 'creation' => sub {
    my $response = create(id => 'backup', firstName => 'Ignored');
    my $account  = $response->data;

    is_success $response, 201, 'needs only a name';
    is_deeply $account, {
        %$account{createdAt}, id => 'backup', type => 'service', name => 'Backup job',
        email => undef, firstName => '', lastName => '', roles => ['ENGINEER'],
        isActive => $TRUE, emailVerified => $TRUE, limits => {}, meta => {},
      },
      'and gives no email';

    is_deeply $gateway->admin(GET => 'users/backup')->data, $account,   'it is shown';
    is_deeply $gateway->admin(GET => 'users')->data->{items}, [$account], 'and listed';
    is scalar $redis->all_keys('*:email'), 0, 'the email index has nothing of it';

    is_failure create(id => 'backup'), 409, 'its id is taken';
    is_success create(),               201, 'but not its name';
    is create(type => ' Service')->data->{type}, 'service', 'its type may be in any letter case';
    is_success create(email => undef, password => ''), 201, 'an empty email or password is none';

    is_failure create(name => $_), 400, 'a bad name' for undef, '', ' ', "a\nb", 'x' x 201, 7;

    for my $field ([email => 'a@example.com'], [password => 'a long password']) {
        like create(@$field)->json->{message}, qr/\A$field->[0] must be left out/, "no $field->[0]";
    }
};

subtest 'people' => sub {
    for my $type (undef, 'user', 'customer', 'Service', 7, {}) {
        my $user = $gateway->create_user(type => $type, name => []);

        is $user->{type}, 'user', 'any other type is ignored';
        ok !exists $user->{name}, 'and so is a name';
    }

    my $user    = $gateway->create_user;
    my $changed = $gateway->admin(PATCH => "users/$user->{id}", json => { type => 'service', name => 1 });

    is $changed->data->{type}, 'user', 'nobody becomes a service account';
    is $redis->command(HGET => $_, 'type'), undef, 'or is stored with a type'
      for grep { $redis->command(HGET => $_, 'identity') =~ /\A1\t.*\Q$user->{id}/ } $redis->all_keys('*:user');
};

subtest 'no login' => sub {
    my $account = create(id => 'robot@example.com')->data;
    my $path    = "users/$account->{id}";
    my %login   = (email => 'robot@example.com', password => 'a long password');

    is_failure $gateway->admin(PATCH => $path, json => { %login{$_} }), 400, "PATCH gives no $_"
      for sort keys %login;
    is_failure $gateway->admin(PATCH => $path, json => { type => 'user', %login }), 400, 'with any type';
    is_deeply $gateway->admin(GET => $path)->data, $account, 'and changes nothing';

    is_failure $gateway->auth(login => \%login), 401, 'an id is no email to log in with';
    is_failure $gateway->auth(verify_email => { userId => $account->{id}, code => '123456', %login{password} }),
      401, 'no code gives it a password';

    $gateway->auth(resend_otp        => { userId => $account->{id} });
    $gateway->auth('forgot-password' => { %login{email} });

    # Mail goes out in order, so this one shows that the others are over.
    my $person = $gateway->create_user;
    $gateway->auth('forgot-password' => { %$person{email} });
    $gateway->smtp->next_mail($person->{email});

    is scalar $redis->all_keys('*:code'),  0, 'no code is made';
    is scalar $redis->all_keys('*:reset'), 1, 'and no reset token';
};

subtest 'a life' => sub {
    my $account = create()->data;
    my $path    = "users/$account->{id}";
    my @request = (GET => '/', key => key_for($account)->{key});
    my $change  = sub (%field) { return $gateway->admin(PATCH => $path, json => \%field) };

    is $gateway->request(@request)->status, 200, 'its key works';

    my $seen = $gateway->upstream->last_request;
    is $seen->header('X-Scrubbe-User-Id'), $account->{id}, 'the upstream gets its id';
    is $seen->header('X-Scrubbe-Email'),   undef,          'and no email';

    $gateway->stop;
    $gateway->start;
    is $gateway->request(@request)->status, 200, 'after a restart too';

    is $change->(name => 'Renamed', lastName => 'x')->data->{name}, 'Renamed', 'it is renamed';
    is_failure $change->(name => ''), 400, 'but not to nothing';

    $change->(roles => []);
    $gateway->request(@request);
    is $gateway->upstream->last_request->header('X-Scrubbe-Scopes'), undef, 'its roles confine its keys';

    $change->(isActive => $FALSE);
    like is_refused($gateway, \@request, 401, 'disabled')->json->{message}, qr/disabled/, 'and says so';
    $change->(isActive => $TRUE);
    is $gateway->request(@request)->status, 200, 'enabled again';

    my ($key) = $gateway->admin(GET => "$path/apikeys")->data->@*;
    is $gateway->admin(GET => "limits/api_key/$key->{id}")->data->{count}, 4, 'its key has a counter';
    is $gateway->admin(GET => "limits/global/$account->{id}")->data->{by}, 'user', 'and so has it';

    is_success $gateway->admin(POST   => "$path/logout"), 200, 'a logout does no harm';
    is_success $gateway->admin(DELETE => $path),          200, 'it is deleted';
    is_refused $gateway, \@request, 401, 'with its keys';
};

subtest 'export and import' => sub {
    $redis->flush;

    my @accounts = map { create(name => "Zo\x{eb} $_", isActive => $_ ? $TRUE : $FALSE)->data } 0 .. 2;
    my @keys     = map { key_for($_) } @accounts;
    my $person   = $gateway->create_user;
    my $rows     = exported($gateway);
    my $target   = Scrubbe::Gateway->new;

    is join(' ', sort keys $rows->{ $accounts[0]{id} }->%*),
      'apiKeys createdAt emailVerified id isActive name roles scrubbeFormat type', 'a row has no login';
    is_deeply [map { $rows->{ $_->{id} }{scrubbeFormat} } @accounts, $person], [2, 2, 2, 1],
      'and a newer format than a person has';

    my $file = json_lines(values %$rows);

    is $target->admin(POST => 'import', body => $file)->json->{message},
      'Import finished: 4 created, 0 skipped, 0 failed; 1 are blocked', 'they are imported';
    is_deeply exported($target), $rows, 'whole';
    is import_file($target, $file)->{skipped}, 4, 'and only once';

    is $target->get('/', key => $keys[1]{key})->status, 200, 'their keys work';
    is_refused $target, [GET => '/', key => $keys[0]{key}], 401, 'unless they are disabled';

    my %row  = (type => 'service', id => 'new', name => 'New');
    my $hash = crypt 'a password', '$6$salt';

    for my $case (
        [+{ %row, password_hash => $hash },           qr/passwordHash must be left out/],
        [+{ %row, password      => $hash },           qr/password must be left out/],
        [+{ %row, id            => undef },           qr/id is required/],
        [+{ %row, name          => undef },           qr/name is required/],
        [+{ %row, %$person{id} },                     qr/belongs to a person/],
        [{ email => 'a@example.com', id => $accounts[1]{id} }, qr/id belongs to/],
      )
    {
        like import_file($target, json_lines($case->[0]))->{failed}[0]{message}, $case->[1], "$case->[1]";
    }

    is_deeply +{ import_file($target, json_lines(\%row, \%row))->%{qw(created skipped)} },
      { created => 1, skipped => 1 }, 'of two rows with one id, the first wins';
    is import_file($target, '{"email": "c@example.com", "type": "service", "name": "C"}')->{created}, 1,
      "another system's machine with an email";
    is $target->admin(GET => 'users?email=c@example.com')->data->{items}[0]{type}, 'user', 'is still a person';
    is $target->create_user(type => 'service')->{type}, 'user', 'and so is one that is created with no name';
    is import_file($target, '{"email": "b@example.com", "type": 3, "name": [], "Name": "B"}')->{created}, 1,
      "a person's type and name are ignored";
};

done_testing;
