# The admin API's users: reading, changing, removing, and what that does to
# their tokens and keys.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use JSON::PP ();

my ($TRUE, $FALSE) = (JSON::PP::true, JSON::PP::false);

my $gateway = Scrubbe::Gateway->new(locations => <<'END');
    location /write { scrubbe_require_scope incidents:write; proxy_pass http://app; }
END
my $other = $gateway->sibling;
my $redis = $gateway->redis;

sub escaped ($text) { return $text =~ s/([^A-Za-z0-9])/sprintf '%%%02X', ord $1/ger }

sub patch ($user, %change) {
    return $gateway->admin(PATCH => 'users/' . escaped($user->{id}), json => \%change);
}

sub user_with_key (%field) {
    my $user = $gateway->signed_in_user(%field);
    my $key  = $gateway->create_key($user, scopes => ['incidents:write']);
    return { %$user, key => $key->{key}, keyId => $key->{id} };
}

# What another gateway answers to the user's token, and to their key.
sub access ($user) {
    return join ' ', map { $other->get('/write', @$_, from => fresh_address())->status }
      [bearer => $user->{accessToken}], [key => $user->{key}];
}

sub login_status ($user, %field) {
    return $gateway->auth(login => { %$user{qw(email password)}, %field })->status;
}

sub by_email ($email) {
    return $gateway->admin(GET => 'users?email=' . escaped($email))->data->{items};
}

# The names that appear in Redis while the code runs, by their last word.
sub new_names ($code) {
    my %old = map { $_ => 1 } $redis->all_keys;
    $code->();
    return { map { (/:(\w+)$/ => $_) } grep { !$old{$_} } $redis->all_keys };
}

subtest 'who may call' => sub {
    my $engineer = user_with_key();
    my $admin    = $gateway->signed_in_user(roles => ['ADMIN']);
    my $user     = "users/$engineer->{id}";

    for (
        [GET    => 'users'], [GET => $user], [PATCH => $user], [DELETE => $user],
        [POST   => "$user/logout"], [GET => "$user/apikeys"],
        [POST   => "$user/apikeys/$engineer->{keyId}/revoke"],
        [GET    => 'limits/auth/192.0.2.1'], [DELETE => 'limits/auth/192.0.2.1'],
      )
    {
        my @request = ($_->[0], "/api/v1/admin/$_->[1]");
        is $gateway->request(@request)->status, 401, "@$_ needs a credential";
        is $gateway->request(@request, bearer => $engineer->{accessToken})->status,
          403, 'and the scope';
    }

    is access($engineer), '200 200', 'nothing was done';
    is_success $gateway->get("/api/v1/admin/$user", bearer => $admin->{accessToken}),
      200, 'an admin may';
};

subtest 'reading' => sub {
    my $user = $gateway->create_user(email => 'read+tag@example.com');
    delete $user->{password};

    is_deeply $gateway->admin(GET => "users/$user->{id}")->data, $user, 'by id';
    is_deeply by_email(' Read+Tag@Example.com '), [$user], 'by email';
    is_deeply $gateway->admin(GET => 'users?email=read+tag@example.com')->data,
      { items => [$user], nextCursor => undef }, 'a plus sign needs no escape';
    is_deeply by_email('nobody@example.com'), [], 'an unknown email';

    is_failure $gateway->admin(GET => "users?$_"), 400, $_
      for qw(email= email=x email=%FF@example.com email=a%00@example.com limit=0 limit=x cursor=x
      cursor=3-0-0- cursor=0-1-18446744073709551616-);
    is_failure $gateway->admin(@$_), 404, "@$_"
      for [GET => 'users/x'], [PATCH => 'users/x'], [DELETE => 'users/x'],
      [POST => 'users/x/logout'], [GET => 'users/x/apikeys'];
};

subtest 'ids are any text' => sub {
    my $bystander = $gateway->create_user(id => 'b');

    for my $id ('a b', 'a/b', 'a//b/', '100%', '%2F', '..', '.', 'a/../b', 'b/logout',
        'auth0|1+2?x#y', '{a}', '-')
    {
        $gateway->create_user(id => $id);
        my $path = 'users/' . escaped($id);

        is $gateway->admin(GET => $path)->data->{id}, $id, "$id is read";
        is $gateway->admin(POST   => "$path/logout/")->status, 200, 'logged out';
        is $gateway->admin(DELETE => $path)->status,           200, 'and deleted';
    }

    is login_status($bystander), 200, 'and no other user with them';

    $gateway->create_user(id => '../../x');
    is $gateway->admin(GET => 'users/-?id=..%2F..%2Fx')->data->{id}, '../../x',
      'an id that would leave the location goes in the query';
};

subtest 'names and roles' => sub {
    my $user = user_with_key();
    my $data = patch($user, firstName => '', lastName => 'Other', email => undef)->data;

    is_deeply [@$data{qw(firstName lastName email roles)}],
      ['', 'Other', $user->{email}, ['ENGINEER']], 'only what is given changes';
    is_deeply patch($user, %$data)->data, $data, 'a user can be sent back as read';
    is access($user), '200 200', 'with no harm to their login';

    patch($user, roles => ['VIEWER']);
    is access($user), '403 403', 'a lost role shows at once';
    patch($user, roles => 'ENGINEER');
    is access($user), '200 200', 'so does a new one';

    is_failure patch($user, roles => [], %$_), 400, 'a wrong ' . join '', keys %$_
      for { email => '' }, { password => 'short' }, { isActive => 'no' },
      { emailVerified => $FALSE };
    is access($user), '200 200', 'changes nothing else';
};

subtest 'disabling' => sub {
    my $user = user_with_key();

    ok !patch($user, isActive => $FALSE)->data->{isActive}, 'disabled';
    is access($user),       '401 401', 'token and key stop';
    is login_status($user), 401,       'and so does the password';

    patch($user, isActive => $TRUE);
    is access($user),       '401 200', 'enabling brings back keys, but no login';
    is login_status($user), 200,       'the password works again';
};

subtest 'a new password' => sub {
    my $user = user_with_key();

    patch($user, password => 'another password');
    is access($user),       '401 200', 'ends logins';
    is login_status($user), 401,       'the old one fails';
    is login_status($user, password => 'another password'), 200, 'the new one works';
};

subtest 'a new email' => sub {
    my $user;
    my $names    = new_names(sub { $user = user_with_key() });
    my $revision = $redis->command(HGET => $names->{user}, 'revision');
    my $rival    = $gateway->create_user;

    is_failure patch($user, email => $rival->{email}, roles => []), 409, 'a taken one';
    is access($user), '200 200', 'changes nothing';

    is patch($user, email => 'Moved@example.com')->data->{email}, 'moved@example.com',
      'a free one';
    isnt $redis->command(HGET => $names->{user}, 'revision'), $revision,
      'voids what was under way';
    is login_status($user), 401, 'the old address does not log in';
    is login_status($user, email => 'moved@example.com'), 200, 'the new one does';

    access($user);
    is $gateway->upstream->last_request->header('X-Scrubbe-Email'), 'moved@example.com',
      'the upstream gets it';
    is_success patch($rival, email => $user->{email}), 200, 'the old one is free';
};

subtest 'simultaneous claims of one email' => sub {
    my @users = map { $gateway->create_user } 1 .. 6;

    for my $email (map { "wanted-$_\@example.com" } 1 .. 10) {
        my @responses = burst map {
            [
                $_ % 2 ? $gateway : $other, PATCH => "/api/v1/admin/users/$users[$_]{id}",
                key => $gateway->admin_key, json => { email => $email }
            ]
        } keys @users;
        my @holders = grep { $_->{email} eq $email }
          map { $gateway->admin(GET => "users/$_->{id}")->data } @users;

        is_deeply count_statuses(@responses), { 200 => 1, 409 => 5 }, 'one wins';
        is_deeply by_email($email), \@holders, 'and is the only one who has it';
    }

    my %user = (email => 'new@example.com', password => 'long enough');
    is_deeply count_statuses(
        burst map { [$_, POST => '/api/v1/admin/users', key => $_->admin_key, json => \%user] }
          ($gateway, $other) x 4
      ),
      { 201 => 1, 409 => 7 }, 'so it is with new users';
};

subtest 'a claim whose user was never written' => sub {
    my $lost;
    my $names = new_names(sub { $lost = $gateway->create_user });
    $redis->command(DEL => $names->{user});

    is_deeply by_email($lost->{email}), [], 'names nobody';

    my $user = $gateway->create_user;
    is_success patch($user, email => $lost->{email}), 200, 'and is taken over';
    is login_status($user, email => $lost->{email}), 200, 'for good';
};

subtest 'an admin vouches for an unverified user' => sub {
    for my $change ({ emailVerified => $TRUE }, { email => 'vouched@example.com' }) {
        my $user;
        my $names = new_names(sub { $user = $gateway->create_user });

        $redis->command(HSET => $names->{user}, verified => 0);
        $redis->command(EXPIRE => $_, 3600) for @$names{qw(user email)};

        patch($user, firstName => 'Still');
        is login_status($user), 403, 'another change does not verify';

        my $moved = new_names(sub { patch($user, %$change) });
        is login_status($user, %$change), 200, join '', keys %$change, ' does';
        is $redis->command(TTL => $_), -1, 'and the record stays'
          for $names->{user}, $moved->{email} // $names->{email};
    }
};

subtest 'logging out, and keys' => sub {
    my ($user, $stranger) = (user_with_key(), user_with_key());
    my $path = "users/$user->{id}";

    is_success $gateway->admin(POST => "$path/logout"), 200, 'logout';
    is access($user), '401 200', 'ends the token';
    is $gateway->auth('refresh-token', { %$user{refreshToken} })->status, 401,
      'and the refresh token';

    is_deeply [map { $_->{id} } $gateway->admin(GET => "$path/apikeys")->data->@*],
      [$user->{keyId}], 'their keys';
    is_failure $gateway->admin(POST => "$path/apikeys/$stranger->{keyId}/revoke"), 404,
      "another's key is not among them";
    is_success $gateway->admin(POST => "$path/apikeys/$user->{keyId}/revoke"), 200,
      'revoke';
    is access($user),     '401 401', 'ends the key';
    is access($stranger), '200 200', 'and no other';
};

subtest 'deleting' => sub {
    my $user;
    my $names = new_names(sub { $user = user_with_key(id => 'gone') });

    is_success $gateway->admin(DELETE => 'users/gone'), 200, 'delete';
    is access($user), '401 401', 'ends token and key';
    ok wait_until("the $_ record is gone", sub { !$redis->command(EXISTS => $names->{$_}) }),
      "and the $_ record"
      for qw(user logins email);

    $gateway->create_user(%$user{qw(id email)});
    is access($user), '401 401', 'a new user of that id inherits neither';
};

subtest 'a full Redis' => sub {
    my $full = Scrubbe::Gateway->new(redis => Scrubbe::Redis->new);
    my %user = map { $_ => $full->signed_in_user(id => $_) } qw(disabled deleted out kept);

    $full->redis->command(qw(CONFIG SET maxmemory 1));
    is $full->admin(POST => 'users', json => { %{ $user{kept} }, email => 'x@example.com' })
      ->status, 503, 'takes no new user';
    is_success $full->admin(PATCH => 'users/disabled', json => { isActive => $FALSE }),
      200, 'but disables';
    is_success $full->admin(DELETE => 'users/deleted'),    200, 'deletes';
    is_success $full->admin(POST   => 'users/out/logout'), 200, 'and logs out';
    $full->redis->command(qw(CONFIG SET maxmemory 0));

    is $full->get('/', bearer => $user{$_}{accessToken})->status, $_ eq 'kept' ? 200 : 401, $_
      for sort keys %user;
};

done_testing;
