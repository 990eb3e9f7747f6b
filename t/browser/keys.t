# The console: a user's API keys and password.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use POSIX qw(strftime);

use Scrubbe::Accounts qw(key_path);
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
    return $console->offered_to_copy('API key');
}

subtest 'signing in by keyboard' => sub {
    $console->shows(h1 => qr/Sign in/, 'a visitor is asked to sign in');
    is $console->focused, 'Email', 'the focus starts in the form';

    $console->press($user->{email}, 'Tab', 'not the password', 'Enter');
    my $refusal = $gateway->auth(login => { %$user{email}, password => 'wrong' })->message;
    $console->shows_refusal(401, qr/\A\Q$refusal\E\z/, "the server's own message");
    $console->looks_right('sign-in');

    $console->sign_in($user);
    $console->shows(main => qr/no API keys yet/, 'the keys come first');
    is $console->focused,     'API keys',         'the focus moves to the heading';
    is $console->text('nav a'), 'API keys Usage Sessions Account', 'Users is not offered';
    $console->looks_right('no-keys');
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

    is $console->run('return document.activeElement.closest("[role=group]").ariaLabel'), 'API key',
      'the focus is on its Copy button';
    $console->press('Enter');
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
    $console->shows(dialog => qr/once more/, 'one Escape does not lose it');
    $console->press('Escape');
    $console->shows(main => qr/Nightly report/, 'the second closes the dialog');
    is $console->run('return document.activeElement.parentElement.ariaLabel'),
      'Alert router', 'the focus stays with the key, which has moved down';
    $console->looks_right('keys');
};

subtest 'leaving the view while a key is shown' => sub {
    $console->click('Rotate', 'Alert router');
    $console->click('Rotate key');
    $key = shown_key();

    $console->run('location.hash = "#/sessions"');
    $console->shows(h1 => qr/Sessions/, 'the next view comes');
    is $console->text('dialog [aria-label="API key"] code'), $key, 'and the key stays';

    $console->click('Done');
    $console->click('API keys');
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

    my $path = key_path($user, stored_keys()->[1]);

    $console->click('Edit', 'Alert router');
    $gateway->admin(PATCH => $path, json => { isActive => \0 });
    $console->click('Save');
    $console->shows(li => qr/Alert router Suspended/, 'an older page lifts no suspension');
    $gateway->admin(PATCH => $path, json => { isActive => \1 });
};

subtest 'allowed IP addresses, and a last day' => sub {
    my $last_day = time + 10 * 86_400;

    $console->devtools('Emulation.setTimezoneOverride', timezoneId => 'Asia/Tokyo');
    $console->click('New key');
    $console->fill(Name => 'Office', 'Allowed IP addresses' => '127.0.0.2, the office');
    $console->click('incidents:read');
    $console->choose(Expires => 'On a date');
    is_deeply $console->run(<<~'END'), [0, 1], 'a day that has passed is refused, and a distant one taken';
        const input = document.querySelector('[type=date]');
        const verdicts = [-2, 900].map(days => (input.valueAsNumber = Date.now() + days * 864e5, +input.validity.valid));
        input.value = '';
        return verdicts;
        END
    $console->tab_to('Last day');
    $console->press(strftime('%m%d%Y', gmtime $last_day));
    $console->click('Create key');
    $console->shows_refusal(400, qr/\AAllowed IP addresses must .* entry 2 is neither/, 'a wrong one is pointed out');
    $console->looks_right('new-key-refused');

    $console->fill('Allowed IP addresses' => '127.0.0.2, 192.0.2.0/24');
    $console->click('Create key');

    my $office = shown_key();
    my $stored = stored_keys()->[0];

    $console->click('Done');
    $console->shows(li => qr{\AOffice .* Allowed IPs 127.0.0.2 192.0.2.0/24}, 'the rest of the form was kept');
    is $stored->{expiresAt}, strftime('%FT14:59:59.000Z', gmtime $last_day), "it lasts through the user's own day";
    is $gateway->get('/', key => $office, from => '127.0.0.2')->status, 200, 'it works from there';
    is_refused $gateway, [GET => '/', key => $office], 403, 'and from nowhere else';

    $console->click('Edit', 'Office');
    $console->fill('Allowed IP addresses' => '');
    $console->click('Save');
    $console->shows('#notice', qr/updated/, 'an empty list');
    is status_with($office), 200, 'allows any';

    $gateway->admin(PATCH => key_path($user, $stored), json => { allowedIps => ['::1'] });
    $console->reload;
    $console->click('Edit', 'Office');
    like $console->text('dialog'), qr/only an admin can change them/, "an admin's list says so";
    $console->fill(Name => 'Locked');
    $console->click('Save');
    $console->shows(li => qr/\ALocked .* Allowed IPs ::1/, 'and does not hinder other changes');
    $gateway->admin(DELETE => key_path($user, $stored));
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
    ok !$console->run(<<~'END'), 'the second half of a double click confirms nothing';
        const button = document.querySelector('dialog .danger');
        button.dispatchEvent(new MouseEvent('click', { detail: 2, bubbles: true, cancelable: true }));
        return button.hasAttribute('aria-disabled');
        END
    $console->click('Delete key');
    $console->shows('li .title', qr/\ANightly report\z/, 'deleting takes it off the list');
    is scalar stored_keys()->@*, 1, 'and out of the store';
};

subtest 'changing the password' => sub {
    my $new = 'a new password';

    $console->click('Account');
    $console->shows(main => qr/Test User.*ENGINEER/, 'the account page names the user');

    $console->fill('Current password' => $user->{password}, 'New password' => 'short');
    $console->click('Change password');
    $console->shows_refusal(400, qr/\ANew password must be/, 'a refusal names the field by its label');
    $console->looks_right('account');

    $console->fill('Current password' => 'a wrong one', 'New password' => $new);
    $console->click('Change password');
    $console->shows_refusal(401, qr/current ?password/i, 'a wrong password is said');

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

$console->has_no_errors;
done_testing;
