# A release that reads only format 1, on the same Redis, admits nobody whom this
# one refuses. SCRUBBE_OLD_MODULE names its ngx_http_scrubbe_module.so.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Accounts qw(admin_creates_key key_path service_account);
use Scrubbe::Transfer qw(exported import_file json_lines);

plan skip_all => '"./build.sh check released" runs this' if !$ENV{SCRUBBE_OLD_MODULE};

my $new = Scrubbe::Gateway->new;
my $old = do { local $ENV{SCRUBBE_MODULE} = $ENV{SCRUBBE_OLD_MODULE}; $new->sibling };

is_failure $old->admin(GET => 'roles'), 404, 'the other gateway is an old one';

subtest 'a person who uses nothing new' => sub {
    for my $pair ([$new, $old], [$old, $new]) {
        my ($here, $there) = @$pair;
        my $user = $here->signed_in_user;
        my $key  = admin_creates_key($new, $user)->data;

        is $there->get('/', @$_)->status, 200, "passes both with a $_->[0]"
          for [bearer => $user->{accessToken}], [key => $key->{key}];
        is $there->login($user)->{user}{id}, $user->{id}, 'logs in at both';

        $here->admin(POST => key_path($user, $key) . '/revoke');
        is_refused $there, [GET => '/', key => $key->{key}], 401, 'and a revocation reaches both';
    }

    my @exports = map { [sort split /\n/, $_->admin(GET => 'export')->body] } $new, $old;
    is_deeply $exports[0], $exports[1], 'both export the same lines';
};

subtest 'a person who has had leases' => sub {
    my $leasing = $new->sibling(http => 'scrubbe_lease 10s;');
    my $user    = $new->signed_in_user;
    my $key     = admin_creates_key($new, $user)->data;

    $leasing->get('/', key => $key->{key}) for 1 .. 5;
    ok((grep { $new->redis->command(HGET => $_, 'leased') } $new->redis->all_keys('*:user')), 'has a mark');

    is $old->get('/', key => $key->{key})->status, 200, 'and passes the old one';
    is_deeply exported($old)->{ $user->{id} }, exported($new)->{ $user->{id} }, 'which exports the same';
};

subtest 'a service account' => sub {
    my $account = service_account($new);
    my $key     = admin_creates_key($new, $account)->data;
    my $row     = exported($new)->{ $account->{id} };

    is_refused $old, [GET => '/', key => $key->{key}], 503, 'is refused by the old one';
    is_failure $old->admin(PATCH => "users/$account->{id}", json => { email => 'a@example.com', password => 'a password' }),
      503, 'which gives it no login';
    is_failure $old->admin(GET => $_), 503, "and no $_ without it" for qw(users export);
    is_deeply exported($new)->{ $account->{id} }, $row, 'it is untouched';

    $new->admin(DELETE => "users/$account->{id}");
    like import_file($old, json_lines($row))->{failed}[0]{message}, qr/upgrade/, 'its row is refused too';
};

subtest 'an imported user who is unverified' => sub {
    my $user = $new->create_user;
    my $key  = admin_creates_key($new, $user)->data;
    my $row  = { exported($new)->{ $user->{id} }->%*, emailVerified => \0 };

    $new->admin(DELETE => "users/$user->{id}");
    import_file($new, json_lines($row));

    is_refused $old, [GET => '/', key => $key->{key}], 503, 'has no key that the old one takes';
    is_failure $old->auth(login => { %$user{qw(email password)} }), 503, 'and no login there';
    like import_file($old, json_lines(exported($new)->{ $user->{id} }))->{failed}[0]{message}, qr/upgrade/,
      'it refuses their row';

    $new->admin(PATCH => "users/$user->{id}", json => { emailVerified => \1 });
    is $old->get('/', key => $key->{key})->status, 200, 'once verified, they pass';
};

subtest "a browser's session" => sub {
    my $sessions = $new->sibling(locations => 'scrubbe_session on;');
    my $user     = $sessions->signed_in_user;
    my $cookie   = $sessions->session_cookie($user);
    my $value    = $cookie =~ s/.*?=//r;

    is_refused $old, [GET => '/', @$_], 401, "the old one does not take it as a $_->[0]"
      for [cookie => $cookie], [bearer => $value], [key => $value];

    is_success $old->auth('refresh-token' => { %$user{refreshToken} }), 200, 'it refreshes a new session';
    is scalar(grep { $_->{address} } $new->get('/api/v1/auth/sessions', bearer => $user->{accessToken})->data->@*), 2,
      'which loses nothing';

    $old->admin(POST => "users/$user->{id}/logout");
    is_refused $sessions, [GET => '/', cookie => $cookie], 401, 'and its revocation reaches the cookie';
};

subtest 'a person with limits, meta or allowedIps' => sub {
    my $user  = $new->signed_in_user;
    my $key   = $new->create_key($user);
    my %terms = (limits => { global => 100 }, meta => { plan => 'free' }, allowedIps => ['192.0.2.1']);

    for my $change ((map { ["users/$user->{id}", $_] } qw(limits meta)), map { [key_path($user, $key), $_] } sort keys %terms) {
        my ($path, $field) = @$change;

        $new->admin(PATCH => $path, json => { %terms{$field} });
        is_refused $old, [GET => '/', key => $key->{key}], 503, "is refused by the old one, which would ignore $field";
        like import_file($old, json_lines(exported($new)->{ $user->{id} }))->{failed}[0]{message}, qr/upgrade/, 'as is their row';

        $new->admin(PATCH => $path, json => { $field => undef });
        is $old->get('/', key => $key->{key})->status, 200, 'and passes again without';
    }
};

subtest 'a group that counts in another way on the new one' => sub {
    my @token = (bearer => $new->signed_in_user->{accessToken});

    for my $options ('algorithm=gcra', 'window=month cost=3', 'by=owner charge=2') {
        my $changed = $new->sibling(http => "scrubbe_limit_group global $options;");

        is_deeply count_statuses(map { $_->get('/', @token) } ($changed, $old) x 2), { 200 => 4 }, "$options gives no error";
    }
};

subtest 'a person with an imported key' => sub {
    my $user = $new->signed_in_user;
    my $raw  = random_text(30);
    my $key  = admin_creates_key($new, $user, key => $raw)->data;

    is_refused $old, [GET => '/', key    => $raw],                 401, 'the old one does not know the key';
    is_refused $old, [GET => '/', bearer => $user->{accessToken}], 503, 'and refuses its owner';
    is_failure $old->admin(POST => key_path($user, $key) . '/revoke'), 503, 'it makes no revocation by halves';

    $new->admin(POST   => key_path($user, $key) . '/revoke');
    $new->admin(DELETE => key_path($user, $key));

    is $old->get('/', bearer => $user->{accessToken})->status, 200, 'without the key, they pass again';
    is_refused $_, [GET => '/', key => $raw], 401, 'and the key does not' for $old, $new;
};

done_testing;
