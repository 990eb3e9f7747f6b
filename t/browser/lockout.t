# The console: admins who lock themselves out, and the commands that let them in.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Command qw(command_environment);
use Scrubbe::Console;

my $gateway = Scrubbe::Gateway->new(example => 1);
my $admin   = $gateway->create_user(email => "o'admin\@example.com", id => 'first', roles => [qw(ADMIN VIEWER)]);
my $console = Scrubbe::Console->new($gateway, '/console/#/users/first');

# Only the key is given: the line has to name the gateway.
sub run_line ($line) {
    my ($status, $output) = Scrubbe::Process->run(['sh', '-c', qq{echo "\$PASSWORD" | $line}],
        env => { command_environment($gateway), SCRUBBE_URL => 'http://127.0.0.1:1/', PASSWORD => $admin->{password} });

    return is($status, 0, 'the command works') || diag "$line\n$output";
}

sub is_back_in () {
    return $console->shows(main => qr/Active You .* ADMIN [*] VIEWER/, 'and the admin is back in');
}

sub is_signed_out () { return $console->shows(h1 => qr/Sign in/, 'they are signed out') }

$console->sign_in($admin);

subtest 'dropping the admin role' => sub {
    $console->click('Edit', 'Roles');
    $console->click('VIEWER');
    unlike $console->text('dialog'), qr/your own account/, 'another role needs no warning';
    $console->click('ADMIN');
    like $console->text('dialog [role=alert]'), qr/your own account.* cannot manage users/, 'this one says what follows';
    $console->looks_right('own-roles');

    my $line = $console->offered_to_copy('Command');

    $console->click('Save');
    $console->shows('nav a', qr/Account\z/, 'Users leaves the menu');

    run_line($line);
    $console->reload;
    is_back_in();
};

subtest 'a limit of 0' => sub {
    $console->click('Edit', 'Limits');
    $console->fill(global => 0);
    like $console->text('dialog [role=alert]'), qr/your own account.* lock you out/, 'says what follows';

    my $line = $console->offered_to_copy('Command');

    $console->click('Save');
    $console->shows(main => qr/global 0 per 15 minutes/, 'it is set');
    is $console->focused, 'Edit', 'the focus stays';

    run_line($line);
    is_deeply $gateway->admin(GET => 'users/first')->data->{limits}, {}, 'and removes it';
    $console->settle;
};

subtest 'disabling' => sub {
    $console->click('Disable');
    like $console->text('dialog [role=alert]'), qr/your own account.* cannot sign in again/, 'says what follows';
    $console->looks_right('own-disable');

    my $line = $console->offered_to_copy('Command');

    $console->click('Disable account');
    is_signed_out();
    is $gateway->auth(login => { %$admin{qw(email password)} })->status, 401, 'and stay out';

    run_line($line);
    $console->sign_in($admin);
    is_back_in();
};

subtest 'signing out everywhere' => sub {
    $console->click('Sign out everywhere');
    like $console->text('dialog'), qr/session that you are using/, 'says what follows';
    $console->click('End all sessions');
    is_signed_out();

    $console->sign_in($admin);
    is_back_in();
};

subtest 'deleting' => sub {
    $console->click('Delete');
    like $console->text('dialog [role=alert]'), qr/your own account.* gone for good/, 'says what follows';

    my $line = $console->offered_to_copy('Command');

    $console->click('Delete account');
    is_signed_out();

    run_line($line);
    $console->visit('');
    $console->sign_in($admin);
    is_back_in();
};

$console->has_no_errors;
done_testing;
