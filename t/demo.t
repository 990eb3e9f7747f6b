# ./build.sh run, as a newcomer meets it.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Carp qw(croak);

my $port   = free_port();
my $client = Scrubbe::Client->new($port);

# Deeper than a unix socket's path may be, and with a space in it.
my $state = temp_dir() . '/my state/' . 'x' x 110;

# The demo is always the plain build; this file's subject is the script.
my %env = (SCRUBBE_PORT => $port, SCRUBBE_STATE => $state, SCRUBBE_SANITIZE => '');

sub start_demo (%more) {
    my $demo = Scrubbe::Process->new(['./build.sh', 'run'], env => { %env, %more });

    wait_until 'the demo is up', sub {
        $demo->running or croak 'the demo ended: ' . $demo->output;
        return $demo->output =~ /Ctrl-C stops it/;
    }, 600;

    return $demo;
}

sub failure_of (%more) {
    my ($status, $output) =
      Scrubbe::Process->run(['./build.sh', 'run'], env => { %env, %more });
    return $status ? $output : 'it did not fail';
}

# Runs the curl lines that it printed; returns their output and the key they made.
sub paste ($demo) {
    my $lines = join "\n", $demo->output =~ /^  (.*curl .*)$/mg;
    my (undef, $output) =
      Scrubbe::Process->run(['bash', '-c', qq($lines\necho "KEY=\$KEY")]);

    return ($output, $output =~ /KEY=(\S+)/);
}

sub stops_cleanly ($demo, $name) {
    is $demo->finish, 0, $name;
    return ok !kill(0, -$demo->pid), 'and leaves no process behind';
}

my $demo = start_demo();
my ($password) = $demo->output =~ /Password +(\S+)/;
my ($output, $key) = paste($demo);

subtest 'the first run' => sub {
    is_deeply [$output =~ /^X-Scrubbe-(?:Email|Auth-Method): (.*)/mg],
      [qw(admin@example.com bearer admin@example.com api_key)],
      'the printed commands work, and the upstream shows the identity';

    is_failure $client->get('/api/v1/incident-ticket'), 401, 'a stranger is refused';
    is_deeply [grep { (stat)[2] & oct 77 } $state, map { "$state/$_" }
              qw(jwt.key admin.key password)], [], 'the secrets are the owner\'s alone';
};

subtest 'the scrubbe command' => sub {
    my $lines = join "\n", $demo->output =~ /^  ((?:export|scrubbe) .*)$/mg;
    my ($status, $shown) = Scrubbe::Process->run(['bash', '-ec', $lines]);

    is $status, 0, 'works as printed' or diag $shown;
    like $shown, qr/admin\@example[.]com +Demo Admin +ADMIN +active.* demo +active +sk_test_/s, 'and shows the user and the key';
};

subtest 'mail shows in the terminal' => sub {
    my $auth  = sub ($route, %json) { $client->post("/api/v1/auth/$route", json => \%json) };
    my $shown = sub ($pattern) {
        return wait_until "it shows $pattern", sub { ($demo->output =~ $pattern)[0] };
    };

    my $code  = $shown->(qr/^Mail to viewer\@example[.]com:.*?^ +(\d{6})$/ms);
    my $token = $shown->(qr{^ +http://127.0.0.1:$port/console/[?]token=(\w+)\n}m);

    is_success $auth->(verify_email => email => 'viewer@example.com', code => $code), 200,
      'the code of the printed registration';
    is_success $auth->('reset-password', token => $token, password => $password), 200,
      'the link for the first user';
};

subtest 'what goes wrong is said plainly' => sub {
    like failure_of(), qr/port $port is taken.*SCRUBBE_PORT=/, 'a taken port';
    like failure_of(SCRUBBE_PORT => 'http'), qr/SCRUBBE_PORT must be/, 'a bad port';
    like failure_of(SCRUBBE_PORT => free_port()), qr/already running/, 'a second run';
    like failure_of(SCRUBBE_UPSTREAM => 'a; b'), qr/SCRUBBE_UPSTREAM must be/,
      'a bad upstream';

    is $client->get('/', key => $key)->status, 200, 'and harms nothing';
};

kill INT => -$demo->pid;
stops_cleanly $demo, 'Ctrl-C stops it';

subtest 'the next run, with an upstream of one\'s own' => sub {
    my $upstream = Scrubbe::Upstream->new;
    my $again    = start_demo(SCRUBBE_UPSTREAM => 'http://' . $upstream->address . '/');

    like $again->output, qr/Password +$password$/m, 'has the same user';
    is $client->get('/', key => $key)->body, 'upstream', 'and the same API key';
    is $upstream->last_request->header('X-Scrubbe-Email'), 'admin@example.com',
      'and proxies there';

    $again->signal('TERM');
    stops_cleanly $again, 'SIGTERM stops it';
};

is_deeply [Scrubbe::Nginx::trouble_in(read_file("$state/error.log"))], [],
  'nginx\'s log has no alert';

done_testing;
