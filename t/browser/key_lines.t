# The console: the lines that it shows with a new key, run by the real tools.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Console;
use Scrubbe::Protect;

my ($port, $served, $home) = (free_port(), temp_dir(), temp_dir());

my $git     = Scrubbe::Process->new(['python3', 't/lib/Scrubbe/git_server.py', $port, $served]);
my $gateway = Scrubbe::Protect->new("127.0.0.1:$port");
my $user    = $gateway->console->create_user(roles => ['USER']);
my $console = Scrubbe::Console->new($gateway->console);

# Returns what the commands said, and their status.
sub shell ($commands) {
    delete local @ENV{ grep { /\Anpm_config_|_proxy\z/i } keys %ENV };

    my ($status, $output) = Scrubbe::Process->run(['sh', '-ec', "cd; $commands"],
        timeout => 120,
        env     => {
            HOME => $home, XDG_CONFIG_HOME => $home, GIT_CONFIG_GLOBAL => "$home/.gitconfig",
            GIT_CONFIG_NOSYSTEM => 1, GIT_TERMINAL_PROMPT => 0, npm_config_update_notifier => 'false',
        });

    return "$output, status $status";
}

sub is_admitted ($path, $name) {
    my $line = qr{"GET \Q$path\E" \d+ ok \Q$user->{id}\E$}m;
    my $is_logged = eval { wait_until $name, sub { $gateway->access_log =~ $line } };

    return ok $is_logged, $name;
}

sub new_key () {
    $console->click('New key');
    $console->fill(Name => 'Laptop');
    $console->click('Create key');
    return $console->offered_to_copy('API key');
}

wait_for_port($port);
shell("git init -q --bare $served/project.git");
$console->sign_in($user);

subtest "they name the service's port, not the console's" => sub {
    new_key();

    my %line = map { $_ => $console->offered_to_copy($_) } qw(curl git npm);

    $console->looks_right('key-lines');

    shell($line{curl});
    is_admitted '/', 'curl gets in';

    like shell("$line{git}; git -C project fetch"), qr/status 0\z/, 'git clones, and fetches later';

    shell("$line{npm}; npm view package --fetch-retries=0 --registry " . $gateway->url('/'));
    is_admitted '/package', 'npm gets in';
};

subtest 'another URL' => sub {
    $console->fill('Use it with the service at' => 'example.com');
    like $console->text('dialog'), qr/Enter a URL/, 'has to be one';

    $console->fill('Use it with the service at' => $gateway->url(q{/it's/$(id);x}));
    shell($console->offered_to_copy('curl'));
    is_admitted q{/it's/$(id);x/}, 'stays text in a shell';

    $console->click('Done');
    new_key();
    like $console->offered_to_copy('npm'), qr{/it'}, 'and is remembered';
};

$console->has_no_errors;
done_testing;
