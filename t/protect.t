# ./build.sh protect, as a newcomer meets it. t/tools and t/browser try it with
# real clients.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Protect;
use Scrubbe::Streams qw(echo_of upgrade_headers);

my $service = Scrubbe::Upstream->new;
my $gateway = Scrubbe::Protect->new($service->address);
my $console = $gateway->console;

sub bash ($lines, %env) { return (Scrubbe::Process->run(['bash', '-c', $lines], env => { no_proxy => '*', %env }))[1] }

sub sign_in ($protected) {
    return $protected->post('/.scrubbe/auth/login', json => { $protected->first_user->%*, cookie => \1 })
      ->header('Set-Cookie') =~ s/;.*//r;
}

my @cookie = (cookie => sign_in($gateway));

subtest 'the banner' => sub {
    like bash(join "\n", $gateway->banner =~ /^  (.*curl .*)$/mg), qr/upstream\z/, 'its commands work';

    my ($limit) = $gateway->banner =~ /may make (\d+) requests in a minute/;
    is $gateway->get('/', @cookie)->header('RateLimit-Policy'), "$limit;w=60", 'it names the real limit';
    is_deeply count_statuses(burst(map { [$gateway, GET => '/', @cookie] } 1 .. 500)), { 200 => 500 },
      'which a heavy page stays within';
};

subtest "the service keeps all its paths" => sub {
    for my $path (qw(/ /metrics /health /console/ /api/v1/admin/users /api/v1/auth/login /.errors/404 /a%2Fb//c?d)) {
        $service->take;
        is_deeply [$gateway->get($path)->status, scalar $service->take], [401, 0], "$path is protected";

        $gateway->get($path, @cookie);
        is $service->last_request->uri, $path, 'and arrives';
    }

    $gateway->get('/?' . 'x' x 20_000, @cookie, headers => [Its_Own => 1, X_Scrubbe_Roles => 'x']);
    is_deeply [grep { /_/ } $service->last_request->header_names], ['its_own'], 'a long URL, and a header with "_"';

    $gateway->post('/', @cookie, body => 'x' x 3_000_000);
    is length $service->last_request->body, 3_000_000, "a body over nginx's default limit";
};

subtest "the service's origin has no console" => sub {
    my $page = $gateway->get('/', headers => [Accept => 'text/html'])->header('Location');

    like $gateway->get($page)->body, qr/name="scrubbe-auth" content="auth\/"/, 'only the sign-in page';
    is $gateway->get("/.scrubbe/$_", @cookie)->status, 404, "not $_" for qw(index.html ./index.html apikey/apikeys);
    like $console->get($console->get('/')->header('Location'))->body, qr/scrubbe-keys/, 'the second port has it';
    is $console->get($_)->status, 200, "and $_" for qw(/health /metrics);
};

my $machine = bash($gateway->recipe("A machine's key") . 'echo " $KEY"',
    SCRUBBE_ADMIN_KEY_FILE => $gateway->admin_key_file, PATH => "build:$ENV{PATH}");
my ($key)   = $machine =~ /^upstream (\S+)/m;
ok $key, "the recipe for a machine's key" or diag $machine;

subtest 'what goes wrong is said plainly' => sub {
    my $failure_of = sub ($arguments, %env) {
        return bash("./build.sh protect $arguments && echo it did not fail", $gateway->environment, %env);
    };
    my %free = (SCRUBBE_PORT => free_port(), SCRUBBE_CONSOLE_PORT => free_port());

    like $failure_of->($_), qr/usage: .*HOST:PORT/, "arguments: ($_)" for '', '1 2', 'https://127.0.0.1:1', '"a; b"';
    like $failure_of->(1), qr/is taken.*SCRUBBE_PORT=\d+ [.]\/build[.]sh protect 127/, 'a taken port';
    like $failure_of->(1, %free{SCRUBBE_PORT}), qr/is taken.*SCRUBBE_CONSOLE_PORT=/, 'a taken second port';
    like $failure_of->($free{SCRUBBE_PORT}, %free), qr/the service's own port/, 'a gateway in front of itself';
};

subtest 'a restart' => sub {
    is $gateway->stop, 0, 'it stops';
    $service->stop;
    like $gateway->start->banner, qr/Nothing listens on/, 'it starts without the service, and says so';
    $service->start;
    is $gateway->get('/', @$_)->status, 200, "the $_->[0] still works" for \@cookie, [bearer => $key];
};

subtest 'WebSockets and event streams pass' => sub {
    my $streams   = Scrubbe::Streams->new;
    my $protected = Scrubbe::Protect->new($streams->address);
    my @session   = (cookie => sign_in($protected));
    my $socket    = $protected->begin(GET => '/live', @session, headers => [upgrade_headers(), Origin => $protected->url]);

    is $socket->response->status, 101,     'the page connects';
    is echo_of($socket, 'hello'), 'hello', 'and talks';
    $socket->disconnect;

    my ($events, $seen) = ($protected->begin(GET => '/events', @session), '');
    ok wait_until('an event has come', sub { ($seen .= $events->bytes) =~ /data: first/ }), 'an event arrives at once';
    $events->disconnect;
};

is_deeply [Scrubbe::Nginx::trouble_in($gateway->logs)], [], "nginx's log has no alert";

done_testing;
