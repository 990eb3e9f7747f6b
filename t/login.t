# Creating a user, logging in, and GET me.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Encode     qw(encode_utf8);
use List::Util qw(uniq);

my $gateway = Scrubbe::Gateway->new(workers => 2);

my %fields = (
    email     => 'engineer@example.com',
    password  => 'a long enough password',
    firstName => "Zo\x{eb} \"<b>\"",
    lastName  => "O'Test \\ \x{1f600}",
    roles     => ['ENGINEER', 'VIEWER'],
);
my %login = %fields{qw(email password)};
my $user;

subtest 'an admin creates a user' => sub {
    my $response = $gateway->admin(POST => 'users', json => \%fields);
    is_success $response, 201, 'created';

    $user = $response->data;
    is_deeply +{ %$user{qw(email firstName lastName roles)} },
      { %fields{qw(email firstName lastName roles)} }, 'with the text as sent';
    like $user->{createdAt}, qr/\A\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d[.]\d{3}Z\z/,
      'and a time';
    unlike $response->body, qr/password|argon2/i, 'and no password or hash';

    is $gateway->create_user(id => 'legacy {42}')->{id}, 'legacy {42}',
      'an id may be given';
};

subtest 'an email or id is taken only once' => sub {
    my $create = sub (%change) {
        return $gateway->admin(POST => 'users', json => { %fields, %change });
    };

    is_failure $create->(email => ' Engineer@Example.COM '), 409, 'email';
    is_failure $create->(email => 'new@example.com', id => $user->{id}), 409, 'id';
    is_success $create->(email => 'new@example.com'), 201,
      'the refusal left that email free';

    my $racer = [$gateway, POST => '/api/v1/admin/users',
        key => $gateway->admin_key, json => { %fields, email => 'race@example.com' }];

    is_deeply count_statuses(burst(($racer) x 6)), { 201 => 1, 409 => 5 }, 'of six at once, one wins';
};

subtest 'a wrong field is named' => sub {
    for my $case (
        [email     => 'no-at-sign'],
        [email     => "a\r\nX-Evil: 1\@example.com"],
        [email     => undef],
        [password  => 'x' x 7],
        [password  => 'x' x 257],
        [password  => 12_345_678],
        [firstName => ['list']],
        [roles     => [{}]],
        [roles     => ['TWO WORDS']],
      )
    {
        my ($field, $value) = @$case;
        my $response = $gateway->admin(POST => 'users',
            json => { %fields, email => 'other@example.com', $field => $value });

        is_failure $response, 400, "$field: " . substr to_json($value), 0, 30;
        like $response->message, qr/$field/, 'by name';
    }

    ok $gateway->login($gateway->create_user(password => $_)),
      length() . ' characters make a password'
      for 'x' x 8, "\x{20ac}" x 256;
};

subtest 'the admin API is closed to others' => sub {
    my $engineer = $gateway->login(\%login);
    my $admin    = $gateway->signed_in_user(roles => ['ADMIN']);
    my @create   = ('/api/v1/admin/users',
        json => { %fields, email => 'by-admin@example.com' });

    is_failure $gateway->post(@create), 401, 'no credential';
    is_failure $gateway->post(@create, key => $gateway->admin_key . 'x'), 401,
      'a wrong admin key';
    is_failure $gateway->post(@create, bearer => $engineer->{accessToken}), 403,
      'a user without the scope';
    is_success $gateway->post(@create, bearer => $admin->{accessToken}), 201,
      'a user with it';

    is_refused $gateway, [GET => '/', key => $gateway->admin_key], 401,
      'the admin key anywhere else';
};

subtest 'login' => sub {
    my $response = $gateway->auth(login => \%login);
    my $data     = $response->data;

    is_success $response, 200, 'succeeds';
    is $response->message, 'Login successful', 'message';
    is $data->{expiresIn}, 900,                'expiresIn';
    is_deeply $data->{tokens}, { %$data{qw(accessToken refreshToken)} },
      'the pair is repeated in tokens';

    my @shown = qw(id email firstName lastName roles);
    is_deeply +{ $data->{user}->%{@shown} }, { %$user{@shown} }, 'the user';

    my $me = $gateway->get('/api/v1/auth/me', bearer => $data->{accessToken})->data;
    is_deeply +{ %$me{ @shown, 'scopes' } },
      { %$user{@shown}, scopes => [qw(incidents:read incidents:write)] },
      'GET me gives the user, and their scopes';
    is_failure $gateway->get('/api/v1/auth/me'), 401, 'and needs a token';
};

subtest 'a failed login does not say why' => sub {
    my @responses = map { $gateway->auth(login => { %login, @$_ }) }
      [password => 'the wrong password'], [password => 'short'],
      [password => "$login{password} "], [email => 'nobody@example.com'];

    is_failure $_, 401, 'refused' for @responses;
    is scalar uniq(map { $_->body } @responses), 1, 'all with one body';
    is scalar $responses[0]->header_values('WWW-Authenticate'), 1, 'one challenge';
};

subtest 'input is taken as people send it' => sub {
    my $body  = to_json(\%login);
    my %forms = (
        'an email in capitals, with spaces' =>
          [json => { %login, email => ' ENGINEER@example.com ' }],
        'unknown fields'       => [json => { %login, remember => undef }],
        'a byte-order mark'    => [body => encode_utf8("\x{feff}") . $body],
        'no Content-Type'      => [body => $body],
        'another Content-Type' =>
          [body => $body, headers => ['Content-Type' => 'text/plain']],
        'chunks'               => [body => $body, chunked => 1],
        'a stale Bearer token' => [body => $body, bearer  => 'a.b.c'],
        'exactly 16 KiB'       => [body => sprintf '%-16384s', $body],
    );

    is_success $gateway->post('/api/v1/auth/login', from => fresh_address(),
        @{ $forms{$_} }), 200, $_
      for sort keys %forms;

    is_success $gateway->auth('login/', \%login), 200, 'a trailing slash';
};

subtest 'what cannot be read is refused' => sub {
    my $post = sub (@options) {
        return $gateway->post('/api/v1/auth/login', from => fresh_address(), @options);
    };

    is_failure $post->(body => $_), 400, "the body '$_'"
      for '', '[]', '"text"', '{"email":', '{"email": "a@example.com",}';

    like $post->(json => { email => $login{email} })->message, qr/password/,
      'a missing field is named';

    is_failure $post->(body => ' ' x 16_385, chunked => $_), 413,
      "over 16 KiB, chunked=$_"
      for 0, 1;

    is_failure $gateway->post('/api/v1/auth/nothing'), 404, 'an unknown route';

    my $response = $gateway->get('/api/v1/auth/login', from => fresh_address());
    is_failure $response, 405, 'a wrong method';
    is $response->header('Allow'), 'POST', 'with Allow';
};

done_testing;
