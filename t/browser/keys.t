# The console: a user's API keys and password.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Console;

my $gateway = Scrubbe::Gateway->new(example => 1);
my $user    = $gateway->signed_in_user(email => 'engineer@example.com');
my $console = Scrubbe::Console->new($gateway);

sub status_with ($key, $method = 'GET') {
    return $gateway->request($method, '/api/v1/incident-ticket', key => $key)->status;
}

sub stored_keys () {
    return $gateway->get('/api/v1/apikey/apikeys', bearer => $user->{accessToken})->data;
}

sub shown_key () {
    $console->shows('dialog textarea', qr/\Ask_\w+\z/, 'the key is shown');
    return $console->text('dialog textarea');
}

subtest 'signing in by keyboard' => sub {
    $console->shows(h1 => qr/Sign in/, 'a visitor is asked to sign in');
    is $console->focused, 'Email', 'the focus starts in the form';

    $console->press($user->{email}, 'Tab', 'not the password', 'Enter');
    my $refusal = $gateway->auth(login => { %$user{email}, password => 'wrong' })->message;
    $console->shows('[role=alert]', qr/\A\Q$refusal\E\z/, "the server's own message");
    $console->looks_right('sign-in');

    $console->sign_in($user);
    $console->shows(main => qr/no API keys yet/, 'the keys come first');
    is $console->focused,     'API keys',         'the focus moves to the heading';
    is $console->text('nav a'), 'API keys Account', 'Users is not offered';
    $console->looks_right('no-keys');
};

subtest 'the quota' => sub {
    $console->reload;
    $console->shows(main => qr/no API keys yet/, 'the page has loaded');

    my $response = $gateway->get('/api/v1/auth/me', bearer => $user->{accessToken});
    my $before   = $response->header('RateLimit-Remaining') + 1;
    like $console->text('.quota'), qr/\A$before of 200 requests left/, 'is the real one';
};

my $key;

subtest 'creating a key' => sub {
    $console->press('Tab', 'Enter');
    $console->shows('dialog h2', qr/New API key/, 'the keyboard opens the dialog');
    is $console->text('dialog code'), 'incidents:read incidents:write',
      "the user's scopes are offered";

    $console->fill(Name => 'Alert router');
    $console->choose(Environment => 'Production');
    $console->choose(Expires     => 'In 30 days');
    $console->click('incidents:read');
    $console->looks_right('new-key');
    $console->click('Create key');

    $key = shown_key();
    like $key, qr/\Ask_live_/, 'in the chosen environment';
    is status_with($key),         200, 'it reads';
    is status_with($key, 'POST'), 403, 'but lacks the scope that was not ticked';

    $console->click('Copy');
    $console->shows(dialog => qr/Copied/, 'Copy says that it worked');
    is $console->run('return navigator.clipboard.readText()'), $key, 'and it did';
    $console->looks_right('copy-key');

    my $stored = wait_until 'the use is noted',
      sub { (grep { $_->{lastUsedAt} } stored_keys()->@*)[0] };
    cmp_ok $stored->{expiresAt}, 'gt', iso_time(time + 29 * 86_400), 'it lasts 30 days';
    cmp_ok $stored->{expiresAt}, 'lt', iso_time(time + 31 * 86_400), 'and no longer';

    $console->click('Done');
    $console->shows(li => qr/Alert router Active Production/, 'it is listed');
    is_deeply $console->run(q{return [...document.querySelectorAll('time')].map(t => t.dateTime)}),
      [@$stored{qw(lastUsedAt expiresAt createdAt)}], 'with its last use and expiry';

    unlike $console->run('return document.body.innerHTML + JSON.stringify(localStorage)'),
      qr/$key/, 'the value is gone from the browser';
};

subtest 'rotating' => sub {
    $console->click('Rotate', 'Alert router');
    $console->looks_right('rotate-key');
    $console->click('Rotate key');

    my $old = $key;
    $key = shown_key();
    is status_with($old), 401, 'the old value stops';
    is status_with($key), 200, 'the new one works';

    $gateway->create_key($user, name => 'Nightly report', environment => 'STAGING',
        scopes => [qw(incidents:read incidents:write)]);
    $console->press('Escape');
    $console->shows(main => qr/Nightly report/, 'Escape closes the dialog');
    is $console->run('return document.activeElement.parentElement.ariaLabel'),
      'Alert router', 'the focus stays with the key, which has moved down';
    $console->looks_right('keys');
};

subtest 'renaming, suspending and reactivating' => sub {
    my $name = '<img src=x onerror=alert(1)>' . 'W' x 60;

    $console->click('Edit', 'Alert router');
    $console->fill(Name => $name);
    $console->click('Suspend this key for now');
    $console->click('Save');
    $console->shows(li => qr/\Q$name\E Suspended/, 'markup in a name stays text');
    is status_with($key), 401, 'the key is suspended';
    $console->looks_right('long-name');

    $console->click('Edit', $name);
    $console->fill(Name => 'Alert router');
    $console->click('Suspend this key for now');
    $console->click('Save');
    $console->shows(li => qr/Alert router Active/, 'it is active again');
    is status_with($key), 200, 'and works';
};

subtest 'revoking and deleting' => sub {
    $console->click('Revoke', 'Alert router');
    is $console->focused, 'Cancel', 'the question starts on Cancel';
    $console->looks_right('revoke-key');
    $console->press('Enter');
    is status_with($key), 200, 'which changes nothing';

    $console->click('Revoke', 'Alert router');
    $console->click('Revoke key');
    $console->shows(li => qr/Alert router Revoked Production Delete/, 'it stays listed');
    is status_with($key), 401, 'and no longer works';

    $console->click('Delete', 'Alert router');
    $console->click('Delete key');
    $console->shows('li h2', qr/\ANightly report\z/, 'deleting takes it off the list');
    is scalar stored_keys()->@*, 1, 'and out of the store';
};

subtest 'changing the password' => sub {
    my $new = 'a new password';

    $console->click('Account');
    $console->shows(main => qr/Test User.*ENGINEER/, 'the account page names the user');

    $console->fill('Current password' => $user->{password}, 'New password' => 'short');
    $console->click('Change password');
    $console->shows('[role=alert]', qr/newPassword/, 'a refusal names the field');
    $console->looks_right('account');

    $console->fill('Current password' => 'a wrong one', 'New password' => $new);
    $console->click('Change password');
    $console->shows('[role=alert]', qr/current ?password/i, 'a wrong password is said');

    $console->fill('Current password' => $user->{password});
    $console->click('Change password');
    $console->shows('#notice', qr/Password changed/, 'the right one changes it');
    is $gateway->auth(login => { %$user{email}, password => $new })->status, 200,
      'the new password works';
};

subtest 'narrowing a wildcard' => sub {
    my $admin = $gateway->create_user(roles => ['ADMIN']);

    $console->click('Sign out');
    $console->sign_in($admin);
    $console->click('API keys');
    $console->click('New key');
    $console->fill(Name => 'Narrow', 'Narrower scopes' => 'incidents:read, reports:*');
    $console->looks_right('new-key-wildcard');
    $console->click('Create key');

    is $gateway->get('/', key => shown_key())->status, 200, 'the key works';
    is $gateway->upstream->last_request->header('X-Scrubbe-Scopes'),
      'incidents:read reports:*', 'with only the scopes that were typed';
};

done_testing;
