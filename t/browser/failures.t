# The console: each view while it loads, and after a 429 or a 503.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Console;

my $gateway = Scrubbe::Gateway->new(example => 1, http => 'scrubbe_limit_group scrubbe.reserve limit=1;');
my $admin   = $gateway->signed_in_user(email => 'admin@example.com', id => 'first', roles => ['ADMIN']);
my $console = Scrubbe::Console->new($gateway, '/console/#/account');

# What each shows once it has loaded.
my %VIEWS = (
    keys          => qr/no API keys/,
    usage         => qr/of 200 left/,
    sessions      => qr/This session/,
    users         => qr/1 account/,
    'users/first' => qr/has no API keys/,
);

# Returns once the page has begun on it.
sub open_view ($view) {
    return $console->run(<<~'END', "#/$view");
        location.hash = arguments[0];
        return new Promise(done => addEventListener('hashchange', () => done()));
        END
}

sub during_outage ($steps) {
    $gateway->redis->command('SAVE');
    $gateway->redis->stop;
    $steps->();
    $gateway->redis->start;

    return wait_until 'Redis is back', sub { $gateway->get('/health')->status == 200 };
}

$console->sign_in($admin);
$console->shows(h1 => qr/Account/, 'signed in');

subtest 'loading' => sub {
    for my $view (sort keys %VIEWS) {
        $gateway->redis->freeze;
        open_view($view);
        $console->shows('main [role=status]', qr/Loading/, "$view says so");
        $gateway->redis->thaw;
        $console->shows(main => $VIEWS{$view}, 'until it is there');
        $console->settle;
    }

    $console->has_no_errors;
};

subtest 'a request that has left' => sub {
    $console->click('Edit', 'Profile');
    $console->fill(Email => 'no email');
    $gateway->redis->freeze;
    $console->click('Save');
    $console->click('Cancel');
    like $console->text('dialog'), qr/Edit admin/, 'cannot be cancelled';

    open_view('account');
    wait_until 'the dialog has gone', sub { $console->text('dialog') eq '' };
    $gateway->redis->thaw;
    $console->shows('#notice', qr/Not done: email/, 'and tells of its refusal in another view');
    $console->was_refused(400);
};

subtest 'a 503 in place of a view' => sub {
    during_outage sub {
        for my $view (sort keys %VIEWS) {
            open_view($view);
            $console->settle;
            $console->shows_refusal(503, qr/retry in \d+ seconds?[.]/, "$view says when to try again");
            like $console->text('main button'), qr/Try again/, 'and offers to';
        }

        open_view('users');
        $console->shows(h1 => qr/Users/, 'the list');
        $console->settle;
        $console->tab_to('Search by email, name or id');
        $console->press('admin', 'Enter');
        $console->was_refused(503);
        $console->looks_right('users-outage');
    };

    $console->click('Try again');
    $console->shows(main => $VIEWS{users}, 'it loads again');
    is $console->text('[type=search]'), 'admin', 'with the search that was typed';
};

subtest 'a 503 and a 429 in a form' => sub {
    my $typed = sub { $console->text('dialog input:not([type=checkbox]), dialog :checked[name]') };

    $console->click('New user');
    $console->fill(Email => 'viewer@example.com', 'First name (optional)' => 'A', 'Last name (optional)' => 'B', Password => 'long enough');
    $console->click('VIEWER');

    during_outage sub {
        $console->click('Create user');
        $console->shows_refusal(503, qr/retry in \d+ seconds?[.]/, 'the first says when to try again');
    };

    is $typed->(), 'viewer@example.com A B long enough VIEWER', 'and loses nothing';

    # The one request of the reserve goes too.
    $gateway->admin(PATCH => 'users/first', json => { limits => { global => 1 } });
    $gateway->get('/api/v1/auth/me', bearer => $console->run(q{return JSON.parse(localStorage['scrubbe.login']).accessToken}));

    $console->click('Create user');
    $console->shows_refusal(429, qr/retry in 1\d minutes, at \d+:\d\d/, 'so does the second');
    is $typed->(), 'viewer@example.com A B long enough VIEWER', 'and loses nothing either';
    $console->looks_right('form-limited');

    $gateway->admin(PATCH => 'users/first', json => { limits => undef });
    $console->click('Create user');
    $console->shows(h1 => qr/viewer/, 'the same form then passes');
};

$console->has_no_errors;
done_testing;
