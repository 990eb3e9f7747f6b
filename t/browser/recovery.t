# The console: registering, and recovering a password, by real mail.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Console;
use Scrubbe::Smtp;

my $smtp    = Scrubbe::Smtp->new;
my $gateway = Scrubbe::Gateway->new(example => 1,
    http => $smtp->directive(reset_url => 'http://127.0.0.1:%PORT%/console/')
      . 'scrubbe_registration VIEWER;');

my $console = Scrubbe::Console->new($gateway);
my $user    = { email => 'viewer@example.com', password => 'a first password' };

sub next_mail () { return $smtp->next_mail($user->{email}) }

subtest 'registering' => sub {
    $console->click('Create an account');
    $console->shows(h1 => qr/Create an account/, 'the form');
    $console->fill(Email => $user->{email}, Password => $user->{password});
    $console->looks_right('register');
    $console->click('Create account');

    $console->shows(h1 => qr/Check your mail/, 'needs no names, and leads on to the code');
    is $console->focused, 'Code', 'with the email filled in';
    next_mail();

    $console->press('no code', 'Enter');
    $console->shows_refusal(401, qr/code/i, 'a wrong one is refused');
    $console->looks_right('verify');

    $console->click('Back to sign in');
    $console->shows(h1 => qr/Sign in/, 'an early sign-in');
    $console->sign_in($user);
    $console->shows_refusal(403, qr/not verified/, 'is told why it fails');
    $console->click('Enter your verification code');

    $console->click('Resend');
    $console->fill(Code => next_mail()->{code});
    $console->click('Verify');
    $console->shows(h1 => qr/Sign in/, 'a code that was sent again verifies');

    $console->sign_in($user);
    $console->shows(main => qr/no API keys/, 'and the user signs in');
    $console->click('Sign out');
};

subtest "a code for a stranger's registration" => sub {
    my $owner    = { email => 'owner@example.com', password => "the owner's password" };
    my $stranger = { %$owner, password => "a stranger's password" };

    $gateway->post('/api/v1/auth/register', json => $stranger);
    my $code = $smtp->next_mail($owner->{email})->{code};

    $console->visit('#/verify');
    $console->reload;
    $console->shows(main => qr/Password/, 'a page that has no password asks for one');
    $console->looks_right('verify-with-password');
    $console->fill(Email => $owner->{email}, Code => $code, Password => $owner->{password});
    $console->click('Verify');
    $console->shows(h1 => qr/Sign in/, 'and verifies');

    is $gateway->post('/api/v1/auth/login', json => $owner)->status,    200, 'that one works';
    is $gateway->post('/api/v1/auth/login', json => $stranger)->status, 401, 'the other does not';
};

subtest 'recovering a password' => sub {
    $console->click('Forgot your password?');
    $console->shows(h1 => qr/Recover/, 'the form');
    $console->fill(Email => $user->{email});
    $console->click('Send link');

    my $mail   = next_mail();
    my ($link) = $mail->{text} =~ m{\Q${\ $gateway->url('/console/') }\E(\S+)};
    ok $link, 'the mail links to the console';
    $console->looks_right('forgot');

    $console->visit($link);
    $console->shows(h1 => qr/new password/, 'the link asks for a password');
    is $console->url, $gateway->url('/console/#/reset'), 'its token has left the address bar';
    $console->looks_right('reset');

    $user->{password} = 'a second password';
    $console->reload;
    $console->fill('New password' => $user->{password});
    $console->click('Set password');
    $console->shows(h1 => qr/Sign in/, 'and works after a reload');

    $console->sign_in($user);
    $console->shows(main => qr/no API keys/, 'the new password signs in');

    $console->visit($link);
    $console->fill('New password' => 'a third password');
    $console->click('Set password');
    $console->shows_refusal(401, qr/token/i, 'the link works once');

    unlike $gateway->access_log . $gateway->logs, qr/\Q$mail->{token}/, 'no log has the token';
};

subtest 'a reset_url with a fragment' => sub {
    my $email = $gateway->create_user->{email};

    $gateway->reload(http => $smtp->directive(reset_url => $gateway->url('/console/#/reset')));
    $gateway->auth('forgot-password' => { email => $email });

    $console->visit($smtp->next_mail($email)->{text} =~ m{/console/(\S+)});
    $console->fill('New password' => 'from a fragment');
    is $console->url, $gateway->url('/console/#/reset'), 'its token has left the address bar';

    $console->click('Set password');
    $console->shows('#notice', qr/Password reset/, 'and works');
};

subtest 'what is off is not offered' => sub {
    $console->visit('#/');
    $console->click('Sign out');
    $console->shows('main a:not([hidden])', qr/\AForgot your password[?]\z/, 'with mail alone, no registration');

    $gateway->reload(http => '');
    $console->reload;
    $console->shows(h1 => qr/Sign in/, 'without mail');
    is $console->text('main a:not([hidden])'), '', 'neither';

    for my $view (qw(register verify forgot reset)) {
        $console->visit("#/$view");
        $console->reload;
        $console->shows(h1 => qr/ is off\z/, "an old link to $view says so");
    }

    $console->looks_right('feature-off');

    $gateway->redis->stop;
    $console->visit('#/');
    $console->shows(h1 => qr/Sign in/, 'while the gateway cannot tell');
    is $console->text('main a:not([hidden])'), '', 'nothing is offered on a guess';
    $console->was_refused(503);
};

done_testing;
