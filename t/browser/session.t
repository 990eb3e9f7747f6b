# The console: how it is served, how its tabs keep one login alive, and the list of
# sessions.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Console;

my $gateway = Scrubbe::Gateway->new(example => 1);
my $user    = $gateway->create_user;
my $console = Scrubbe::Console->new($gateway);

sub stored_login () {
    return $console->run(q{return JSON.parse(localStorage.getItem('scrubbe.login'))});
}

sub change_login (%change) {
    return $console->run(q{localStorage.setItem('scrubbe.login', JSON.stringify(arguments[0]))},
        { stored_login()->%*, %change });
}

sub status_with ($login) {
    return $gateway->get('/api/v1/auth/me', bearer => $login->{accessToken})->status;
}

sub refreshes () { return scalar(() = $gateway->access_log =~ m{/refresh-token}g) }

subtest 'the page' => sub {
    my $page   = $gateway->get('/console/');
    my ($meta) = $page->body =~ /"Content-Security-Policy" content="([^"]+)"/;

    like $meta, qr/\Adefault-src 'none'; /, 'allows nothing by default';
    unlike $meta, qr/unsafe|[*]|http/, 'and nothing inline or from outside';
    is $page->header('Content-Security-Policy'), "$meta; frame-ancestors 'none'",
      'nginx sends the same policy, and forbids frames';

    is $console->run(<<~'END'), 'TypeError', 'the browser refuses to parse text as markup';
        try { document.body.innerHTML = '<b>'; } catch (error) { return error.name; }
        END
    like join('', $console->errors), qr/TrustedHTML/, 'and the tests see its complaints';

    $console->run(q{document.querySelector('header').append(document.createElement('button'))});
    like join(' ', $console->violations), qr/button-name/, 'and what axe-core finds';
    $console->reload;

    is $gateway->get('/console')->status, 301, 'the last slash may be left out';
};

$console->sign_in($user);
$console->shows(main => qr/no API keys/, 'signed in');

subtest 'refreshing' => sub {
    for my $case (['is due', renewAt => 0], ['is refused', accessToken => 'a.b.c']) {
        my ($reason, %change) = @$case;
        my $before = stored_login();

        change_login(%change);
        $console->reload;
        $console->shows(main => qr/no API keys/, "the page loads when the token $reason");
        isnt stored_login()->{refreshToken}, $before->{refreshToken}, 'with new tokens';
    }

    $console->was_refused(401);
};

my $first_tab  = $console->tab;
my $second_tab = $console->new_tab;

subtest 'two tabs' => sub {
    $console->visit('#/account');
    $console->shows(h1 => qr/Account/, 'a new tab is signed in');

    my $before = refreshes();
    change_login(renewAt => 0);

    # Redis is held, so that every call finds the token due before one renews it.
    $gateway->redis->freeze;

    for my $tab ($first_tab, $second_tab) {
        $console->switch_to($tab);
        $console->run(<<~'END');
            return import('./lib/session.js').then(({ call }) => {
                window.answers = Promise.all([1, 2, 3].map(() => call('GET', 'auth/me')));
            });
            END
    }

    $gateway->redis->thaw;

    for my $tab ($first_tab, $second_tab) {
        $console->switch_to($tab);
        is $console->run('return answers.then(all => all.length)'), 3, "a tab's calls succeed";
    }

    # A tab may get the lock just before it sees the other's new tokens.
    cmp_ok refreshes() - $before, '<=', 2, 'with one refresh a tab at most';
    is status_with(stored_login()), 200, 'and the login lives on';
};

subtest 'signing out' => sub {
    my $login = stored_login();

    $console->click('Sign out');
    $console->shows('#notice', qr/Log/, 'the gateway confirms');
    is status_with($login), 401,   'the login has ended';
    is stored_login(),      undef, 'the browser keeps no token';

    $console->switch_to($first_tab);
    $console->shows(h1 => qr/Sign in/, 'the other tab follows');
};

subtest 'a login that was ended elsewhere' => sub {
    $console->sign_in($user);
    $console->shows(main => qr/no API keys/, 'signed in');

    $gateway->auth(logout => { stored_login()->%{refreshToken} });
    $console->click('Sessions');
    $console->shows(h1 => qr/Sign in/, 'leads back to the sign-in page');
    like $console->text('#notice'), qr/session has ended/, 'which says why';
    $console->was_refused(401);
};

subtest 'an outage' => sub {
    $console->sign_in($user);
    $console->shows(h1 => qr/Sessions/, 'signing in returns to the same view');

    change_login(renewAt => 0);
    $gateway->redis->command('SAVE');
    $gateway->redis->stop;

    my $message = $gateway->get('/health')->message;
    $console->reload;
    $console->shows_refusal(503, qr/\Q$message\E.*retry in/, 'is explained');
    $console->looks_right('outage');

    $gateway->redis->start;
    wait_until 'Redis is back', sub { $gateway->get('/health')->status == 200 };

    $console->click('Try again');
    $console->shows(h1 => qr/Sessions/, 'and signs no one out');
};

subtest 'the list of sessions' => sub {
    my %agents = (
        'Safari on iPhone' => 'Mozilla/5.0 (iPhone; CPU iPhone OS 18_1 like Mac OS X) AppleWebKit/605.1.15 Version/18.1 Safari/604.1',
        'Edge on Windows'  => 'Mozilla/5.0 (Windows NT 10.0) AppleWebKit/537.36 Chrome/131.0.0.0 Safari/537.36 Edg/131.0.0.0',
        '<b>curl/8.5</b>'  => '<b>curl/8.5</b>',
    );
    my %logins = map {
        $_ => $gateway->auth(login => { %$user{qw(email password)} }, headers => ['User-Agent' => $agents{$_}])->data
    } keys %agents;

    $console->reload;
    $console->shows(li => qr/\AChrome on Linux This session End IP address 127.0.0.1 /, 'has this one first');
    like $console->text('li .title'), qr/\Q$_/, "and $_" for sort keys %agents;
    $console->looks_right('sessions');

    $console->click('End', 'Safari on iPhone');
    $console->click('End session');
    $console->shows('li .title', qr/\A(?!.*iPhone)/, 'one is ended');
    is_refused $gateway, [GET => '/', bearer => $logins{'Safari on iPhone'}{accessToken}], 401, 'its token';
    is status_with($logins{'Edge on Windows'}), 200, 'and no other';

    my $own = stored_login();

    $console->click('End', 'Chrome on Linux');
    like $console->text('dialog'), qr/you will be signed out/, 'ending this one says what follows';
    $console->click('End session');
    $console->shows(h1 => qr/Sign in/, 'and it does');
    is status_with($own), 401, 'for the gateway too';
};

$console->has_no_errors;
done_testing;
