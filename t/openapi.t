# Real requests and responses of every route, against docs/openapi.yaml.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use JSON::Validator::Schema::OpenAPIv3;
use List::Util qw(uniq);

use Scrubbe::MailGateway;

my ($AUTH, $KEYS, $ADMIN) = map { "/api/v1/$_" } qw(auth apikey admin);

my $document = JSON::Validator::Schema::OpenAPIv3->new('docs/openapi.yaml');
is "@{ $document->errors }", '', 'the document is valid OpenAPI 3';

# The validator passes any response that is given by a reference.
sub inlined ($node) {
    return [map { inlined($_) } @$node] if ref $node eq 'ARRAY';
    return $node                        if ref $node ne 'HASH';
    return inlined($document->get($node->{'$ref'} =~ s/\A#//r)) if $node->{'$ref'};
    return { map { $_ => inlined($node->{$_}) } keys %$node };
}

my $spec = JSON::Validator::Schema::OpenAPIv3->new(inlined($document->data));

# "1" must not pass for a number, nor 1 for true.
$spec->coerce({});

my $gateway = Scrubbe::MailGateway->new(
    redis     => Scrubbe::Redis->new,
    http      => 'scrubbe_usage_history 7; scrubbe_limit_group plan limit=$arg_limit window=month;',
    locations => <<'END');
        scrubbe_session on;
        location = /health  { scrubbe_auth off; scrubbe_api health; }
        location = /metrics { scrubbe_auth off; scrubbe_api metrics; }
END

my (%succeeded, %parameter);

sub faults_in ($operation, $response, $type, @bodies) {
    my $header = sub ($name, $) {
        my $value = $response->header($name);
        return { exists => defined $value, value => ($value // '') =~ /\A\d+\z/ ? 0 + $value : $value };
    };

    my $validate = sub ($value) {
        my $body = sub { return { exists => 1, value => $value, content_type => $type } };
        return $spec->validate_response([@$operation, $response->status],
            { header => $header, body => $body });
    };

    return map { $validate->($_) } @bodies;
}

sub bodies_of ($response, $type) {
    return $response->body if $type eq 'text/plain';
    return map { from_json($_) } split /\n/, $response->body;
}

# Sends a request to a documented path, with %parameter put in. Returns the data.
sub conforms ($status, $method, $target, %option) {
    my ($path)    = split /[?]/, $target;
    my $operation = [lc $method, $path];
    my $response  = $gateway->request($method, $target =~ s/\{(\w+)\}/$parameter{$1}/gr,
        from => fresh_address(), %option);

    my ($type) = split /;/, $response->header('Content-Type');
    my @bodies = bodies_of($response, $type);
    my @faults = faults_in($operation, $response, $type, @bodies);

    push @faults, 'no body'                       if !@bodies;
    push @faults, 'not documented'                if !$spec->get([paths => $path, lc $method]);
    push @faults, 'status ' . $response->status if $response->status != $status;

    if ($status < 300) {
        my $body = { exists => exists $option{json}, value => $option{json},
            content_type => 'application/json' };

        push @faults, $spec->validate_request($operation,
            { path => \%parameter, body => sub { return $body } });
        $succeeded{"@$operation"} = $spec->get([paths => $path, lc $method, responses => $status]);
    }

    local $Test::Builder::Level = $Test::Builder::Level + 1;
    is "@faults", '', "$method $target: $status" or diag $response->raw;

    return $response->data;
}

my @admin = (key => $gateway->admin_key);
my %user  = (email => 'engineer@example.com', password => 'a first password');
my @bearer;

subtest 'users and logins' => sub {
    my %new = (%user, firstName => 'Test', roles => ['ENGINEER']);

    $parameter{userId} = conforms(201, POST => "$ADMIN/users", @admin, json => \%new)->{id};
    conforms 409, POST => "$ADMIN/users", @admin, json => \%new;
    conforms 400, POST => "$ADMIN/users", @admin, json => { email => 1 };

    my $login = conforms 200, POST => "$AUTH/login", json => \%user;
    conforms 401, POST => "$AUTH/login", json => { %user, password => 'wrong' };
    conforms 400, POST => "$AUTH/login", body => '{';
    conforms 413, POST => "$AUTH/login", body => ' ' x 20_000;

    @bearer = (bearer => $login->{accessToken});
    conforms 200, GET  => "$AUTH/me", @bearer;
    conforms 403, GET  => "$ADMIN/users", @bearer;
    conforms 200, POST => "$AUTH/refresh-token", json => { %$login{refreshToken} };
    conforms 200, POST => "$AUTH/logout", json => { $gateway->login(\%user)->%{refreshToken} };

    conforms 200, GET  => "$AUTH/features";
    conforms 200, GET  => "$AUTH/features", cookie => $gateway->session_cookie(\%user);
    conforms 200, POST => "$AUTH/login", json => { %user, cookie => JSON::PP::true };
    $parameter{sessionId} = conforms(200, GET => "$AUTH/sessions", @bearer)->[0]{id};
    conforms $_, DELETE => "$AUTH/sessions/{sessionId}", @bearer for 200, 404;

    conforms 200, POST => "$AUTH/change-password", @bearer,
      json => { currentPassword => $user{password}, newPassword => 'a second password' };
};

subtest 'keys' => sub {
    my %key = (name => 'test', scopes => ['incidents:read'], expiresAt => iso_time(time + 3600));

    $parameter{keyId} = conforms(201, POST => "$KEYS/createapikey", @bearer, json => \%key)->{id};
    conforms 403, POST => "$KEYS/createapikey", @bearer, json => { %key, scopes => ['*'] };

    my $rotated = conforms 200, POST => "$KEYS/{keyId}/rotate", @bearer, json => { graceSeconds => 60 };
    $gateway->get('/', key => $rotated->{key});

    my %terms = (allowedIps => ['127.0.0.0/8'], limits => { global => 500 }, meta => { plan => 'paid' });

    conforms 200, PATCH => "$ADMIN/users/{userId}/apikeys/{keyId}", @admin,  json => \%terms;
    conforms 403, PATCH => "$KEYS/{keyId}",                         @bearer, json => { allowedIps => [] };

    wait_until 'the history has a day', sub { $gateway->admin(GET => "users/$parameter{userId}/usage")->data->{history}->@* };
    conforms 200, GET => "$AUTH/usage", key => $rotated->{key};
    conforms 404, GET => "$AUTH/usage?key=none",        @bearer;
    conforms 200, GET => "$ADMIN/users/{userId}/usage", @admin;

    conforms 200, GET   => "$KEYS/apikeys", @bearer;
    conforms 200, GET   => "$ADMIN/users/{userId}/apikeys", @admin;
    conforms 200, GET   => "$ADMIN/export", @admin;
    conforms 200, PUT   => "$KEYS/{keyId}", @bearer, json => { name     => 'renamed' };
    conforms 200, PATCH => "$KEYS/{keyId}", @bearer, json => { isActive => JSON::PP::false };

    conforms 200, POST   => "$KEYS/{keyId}/revoke", @bearer;
    conforms 200, POST   => "$ADMIN/users/{userId}/apikeys/{keyId}/revoke", @admin;
    conforms 409, POST   => "$KEYS/{keyId}/rotate", @bearer;
    conforms 200, DELETE => "$KEYS/{keyId}", @bearer;
    conforms 404, DELETE => "$KEYS/{keyId}", @bearer;
};

subtest "a service account, and an admin's keys" => sub {
    my %key  = (name => 'test', scopes => ['incidents:read']);
    my $keys = "$ADMIN/users/{userId}/apikeys";

    local $parameter{userId} =
      conforms(201, POST => "$ADMIN/users", @admin, json => { type => 'service', name => 'CI', roles => ['VIEWER'] })->{id};

    conforms $_,  POST => $keys, @admin, json => { %key, key => 'an existing key' } for 201, 200;
    conforms 400, POST => $keys, @admin, json => { %key, sha256 => 'none' };
    conforms 403, POST => $keys, @admin, json => { %key, scopes => ['*'] };
    $parameter{keyId} = conforms(201, POST => $keys, @admin, json => \%key)->{id};

    conforms 200, GET    => "$ADMIN/$_",             @admin for qw(roles export users?search=ci users?type=service);
    conforms 200, POST   => "$keys/{keyId}/rotate", @admin, json => { graceSeconds => 60 };
    conforms 200, PATCH  => "$keys/{keyId}",        @admin, json => { name         => 'renamed' };
    conforms 200, DELETE => "$keys/{keyId}",        @admin;
};

subtest 'recovery' => sub {
    my %email = (email => 'new@example.com');
    my %new   = (%email, password => 'a first password');
    my $mail  = sub { $gateway->smtp->next_mail($email{email}) };

    conforms 201, POST => "$AUTH/register", json => \%new;
    $mail->();
    conforms 403, POST => "$AUTH/login",        json => \%new;
    conforms 200, POST => "$AUTH/resend_otp",   json => \%email;
    conforms 200, POST => "$AUTH/verify_email", json => { %email, code => $mail->()->{code} };

    conforms 200, POST => "$AUTH/forgot-password", json => \%email;
    my %reset = (token => $mail->()->{token}, password => 'a second password');
    conforms 200, POST => "$AUTH/validate-reset-token", json => { %reset{token} };
    conforms 200, POST => "$AUTH/reset-password", json => \%reset;
    conforms 401, POST => "$AUTH/reset-password", json => \%reset;

    conforms $_, POST => "$AUTH/forgot-password", from => '127.0.0.9',
      json => { email => random_text(8) . '@example.com' }
      for 200, 200, 200, 429;
};

subtest 'administration' => sub {
    @parameter{qw(group subject)} = qw(email 127.0.0.9);

    conforms 200, GET    => "$ADMIN/limits", @admin;
    conforms 200, GET    => "$ADMIN/limits/{group}/{subject}", @admin;
    conforms 200, DELETE => "$ADMIN/limits/{group}/{subject}", @admin;

    conforms 200, GET    => "$ADMIN/users$_", @admin for '', '?limit=1', "?email=$user{email}";
    conforms 200, GET    => "$ADMIN/users/{userId}", @admin;
    conforms 200, PATCH  => "$ADMIN/users/{userId}", @admin, json => { roles => [] };
    conforms 200, POST   => "$ADMIN/users/{userId}/logout", @admin;
    conforms 200, DELETE => "$ADMIN/users/{userId}", @admin;
    conforms 404, GET    => "$ADMIN/users/{userId}", @admin;

    my @rows = (
        { email => 'good@example.com', passwordHash => crypt 'a password', '$6$salt' },
        { email => 'bad@example.com',  passwordHash => 'none' },
    );
    my $report = conforms 200, POST => "$ADMIN/import", @admin, json => \@rows;
    is scalar $report->{failed}->@*, 1, 'with a failed row to describe';

    $report = conforms 200, POST => "$ADMIN/import/check", @admin,
      json => [{ email => 'good@example.com', apiKeys => [{ key => random_text(30) }] }];
    is scalar $report->{keys}{existingOwners}->@*, 1, 'and an owner of keys';
};

subtest 'every route that needs a credential says so' => sub {
    for my $route ($spec->routes->each) {
        my $security = $spec->get([paths => @$route{qw(path method)}, 'security']);
        conforms 401, uc $route->{method}, $route->{path} if !$security || @$security;
    }
};

subtest 'health and metrics' => sub {
    conforms 200, GET => '/health';
    conforms 200, GET => '/metrics';

    $gateway->redis->command(qw(CONFIG SET maxmemory 1));
    conforms 503, GET => '/health?writes=1';

    $gateway->redis->stop;
    conforms 503, GET  => '/health';
    conforms 503, POST => "$AUTH/login", json => \%user;
};

subtest 'the validation notices' => sub {
    my $any_200 = $gateway->get('/metrics');

    my $faults = sub (%change) {
        my $answer = { success => JSON::PP::true, message => '', data => {}, %change };
        return join ' ', faults_in([get => "$AUTH/me"], $any_200, 'application/json', $answer);
    };

    like $faults->(),                   qr{/data/email: .*Missing},    'a missing field';
    like $faults->(data => { x => 1 }), qr/not allowed: x/,            'an undocumented one';
    like $faults->(message => 1),       qr{/message: .*Expected string}, 'one of another type';
};

is_deeply [grep { !$succeeded{$_} } map { "$_->{method} $_->{path}" } $spec->routes->each], [],
  'every documented route has succeeded, with a documented status';

sub distinct_paths (@paths) { return [sort { $a cmp $b } uniq map { s/:\w+|\{\w+\}/*/gr } @paths] }

is_deeply distinct_paths(map { m{\A/api/v1/\w+/(.*)} } keys $spec->get('/paths')->%*),
  distinct_paths(map { read_file($_) =~ /(?:[.]path = |ROUTE\([\w |]+,\s*)"(.+?)"/g } glob 'src/api/*.c'),
  "the module's route tables have no other paths";

done_testing;
