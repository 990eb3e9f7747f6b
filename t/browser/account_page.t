# The console: what an admin does on the page of an account.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Console;
use Scrubbe::Customer qw(busy_customer metered_gateway);

my $gateway = metered_gateway();
my $user    = busy_customer($gateway);
my $admin   = $gateway->create_user(email => 'admin@example.com', roles => ['ADMIN']);
my $console = Scrubbe::Console->new($gateway, "/console/#/users/$user->{id}");
my $router  = $user->{keys}{'Alert router'};

sub stored ()        { return $gateway->admin(GET => "users/$user->{id}")->data }
sub change (%fields) { return $gateway->admin(PATCH => "users/$user->{id}", json => \%fields) }

sub stored_key ($name) {
    return (grep { $_->{name} eq $name } $gateway->admin(GET => "users/$user->{id}/apikeys")->data->@*)[0];
}

sub save ($button = 'Save') {
    $console->click($button);
    wait_until 'the dialog closes', sub { $console->text('dialog') eq '' };
    return $console->settle;
}

subtest 'its URL' => sub {
    $console->sign_in($admin);
    $console->shows(h1 => qr/\A\Q$user->{email}\E\z/, 'leads there through a sign-in');
    $console->shows('.role', qr/\AENGINEER incidents:read incidents:write\z/, 'roles have their scopes');
    $console->shows('.quota', qr/monthly per month Reset 91,660 of 250,000 left/, 'it has the quotas');
    like $console->text('.readout'), qr/\A[\d,]{7} passed [\d,]+ limited/, 'and the chart';
    $console->looks_right('account-page');
};

subtest 'roles, by keyboard' => sub {
    change(roles => [qw(ENGINEER RETIRED)]);
    $console->reload;
    $console->click('Edit', 'Roles');
    $console->shows('dialog .role', qr/\AADMIN [*] ENGINEER .* VIEWER incidents:read RETIRED Not declared/,
        'are those that are declared, and any other that it has');
    $console->looks_right('roles');

    $console->tab_to('VIEWER');
    $console->press(' ', 'Enter');
    $console->shows('main .role', qr/VIEWER/, 'the page has the new one');
    is_deeply stored()->{roles}, [qw(ENGINEER RETIRED VIEWER)], 'and none is lost';
    is $console->run('return document.activeElement.parentElement.ariaLabel'), 'Roles', 'the focus is back';

    $console->click('Edit', 'Roles');
    change(roles => [qw(ENGINEER RETIRED)]);
    $console->click('RETIRED');
    save();
    is_deeply stored()->{roles}, ['ENGINEER'], 'an older page brings back none that was taken away';
};

subtest 'keys' => sub {
    $console->click('New key');
    is $console->text('dialog code'), 'incidents:read incidents:write', "have the owner's scopes, not the admin's";
    $console->fill(Name => 'Deploys');
    $console->click('incidents:read');
    $console->click('Create key');

    my $first = $console->offered_to_copy('API key');

    $console->click('Done');
    is passed_on($gateway, GET => '/', key => $first)->header('X-Scrubbe-User-Id'), $user->{id},
      'a new one acts for the account';

    $console->click('Edit', 'Deploys');
    $console->fill(Name => 'Releases');
    $console->looks_right('edit-key');
    save();
    ok !stored_key('Releases')->{allowedIpsSetByAdmin}, 'a new name leaves the IP addresses to the owner';

    $console->click('Rotate', 'Releases');
    $console->click('Rotate key');

    my $rotated = $console->offered_to_copy('API key');

    $console->click('Done');
    is_refused $gateway, [GET => '/', key => $first], 401, 'rotating stops the old value';
    is $gateway->get('/', key => $rotated)->status, 200, 'and gives a new one';

    $console->click('Revoke', 'Releases');
    save('Revoke key');
    is_refused $gateway, [GET => '/', key => $rotated], 401, 'revoking stops that';

    $gateway->admin(POST => "users/$user->{id}/apikeys", json => { name => 'Old client', key => random_text(32) });
    $console->reload;
    $console->shows(main => qr/Old client Active .* Key Imported .* Scopes Those of its owner/, 'an imported one');
};

subtest 'limits' => sub {
    $console->click('Edit', 'Limits');
    is $console->text('dialog label'), 'global api_key monthly', 'are offered for the groups that take one';
    $console->fill(monthly => 500_000, api_key => 2);
    $console->looks_right('limits');

    change(limits => { global => 7000 });
    save();
    is_deeply stored()->{limits}, { global => 7000, api_key => 2, monthly => 500_000 },
      "are saved beside another admin's";
    like $console->text('.quota'), qr/341,660 of 500,000 left/, 'and show in the usage';

    $console->click('Edit', 'Limits');
    $console->fill(global => '');
    save();
    is_deeply [sort keys stored()->{limits}->%*], [qw(api_key monthly)], 'an empty field removes one';

    $console->click('Limits', 'Alert router');
    like $console->text('dialog'), qr/api_key Empty means 2 per minute[.] Cancel/, "a key inherits, and has no owner's group";
    $console->fill(global => 1);
    save();
    is_refused $gateway, [GET => '/', key => $router->{key}], 429, "a key's own limit holds";
};

subtest 'resetting a counter' => sub {
    $console->choose('Usage of' => 'Alert router (no quota left)');
    $console->shows('.quota.low', qr/\Aglobal .* 0 of 1 left/, "a key's quota is used up");
    $console->click('Reset', 'global');
    $console->looks_right('reset-counter');
    save('Reset counter');
    like $console->text('.quota'), qr/\Aglobal .* 1 of 1 left/, 'the page shows it whole';
    is $gateway->get('/', key => $router->{key})->status, 200, 'and so it is';

    $console->click('Reset', 'monthly');
    like $console->text('dialog'), qr/\Q$user->{email}\E.*all of its keys/, 'a shared quota says so';
    save('Reset counter');
    like $console->text('.quota'), qr/500,000 of 500,000 left/, 'and is reset too';
};

subtest 'metadata' => sub {
    my %odd = (__proto__ => '<img src=x onerror=alert(1)>', note => "two\nlines");

    change(meta => { %odd, old => 'x' });
    $console->reload;
    $console->shows(main => qr/__proto__ \Q$odd{__proto__}/, 'stays text');

    $console->click('Edit',   'Metadata');
    $console->click('Remove', 'old');
    $console->click('Add an entry');
    $console->press('plan', 'Tab', 'enterprise', 'Enter');
    $console->shows('dialog [role=alert]', qr/plan.* twice/, 'a name that is there twice is refused');
    $console->looks_right('metadata');

    $console->click('Remove', 'plan');
    save();
    is_deeply stored()->{meta}, { %odd, plan => 'enterprise' }, 'is changed, and the rest kept as it was';

    $console->click('Metadata', 'Nightly report');
    $console->fill(Name => 'region', Value => 'eu');
    save();
    is_deeply stored_key('Nightly report')->{meta}, { region => 'eu' }, 'a key has its own';
};

subtest 'the profile, and the password' => sub {
    $console->click('Edit', 'Profile');
    $console->fill(Email => $user->{email} = 'lead@example.com', 'First name (optional)' => '<b>Lead</b>');
    $console->looks_right('edit-profile');
    save();
    like $console->text('main'), qr{lead\@example.com Active <b>Lead</b> User}, 'can be changed';

    $console->click('Set a password');
    $console->fill('New password' => $user->{password} = 'given by an admin');
    $console->looks_right('set-password');
    save('Set password');
    is $gateway->auth(login => { %$user{qw(email password)} })->status, 200, 'and both sign in';
};

subtest 'a lockout' => sub {
    $gateway->reload(http => $gateway->{http} . 'scrubbe_limit_group failed_login limit=1;');
    $gateway->auth(login => { %$user{email}, password => 'wrong' });
    $console->reload;
    $console->shows(main => qr/Locked out by wrong passwords. That ends in/, 'is shown');
    $console->looks_right('account-page-locked');

    $console->click('Unlock');
    save('Reset counter');
    is $gateway->auth(login => { %$user{qw(email password)} })->status, 200, 'and lifted';
};

subtest 'signing out, disabling and deleting' => sub {
    my @by_token = (GET => '/', bearer => $gateway->login($user)->{accessToken});
    my @by_key   = (GET => '/', key    => $user->{keys}{'Nightly report'}{key});

    $console->click('Sign out everywhere');
    save('End all sessions');
    is_refused $gateway, \@by_token, 401, 'signing out ends its sessions';

    $console->click('Disable');
    save('Disable account');
    is_refused $gateway, \@by_key, 401, 'disabling stops its keys';
    like $console->text('main'), qr/example.com Disabled .* none of its API keys works/, 'and shows';
    is $console->focused, 'Enable', 'the focus is on the way back';
    $console->looks_right('account-page-disabled');

    $console->press('Enter');
    save('Enable account');
    is $gateway->request(@by_key)->status, 200, 'which works';

    $console->click('Delete', 'Access');
    $console->click('Delete account');
    $console->shows('tbody th', qr/\Aadmin\S+ Test User\z/, 'deleting leads to the list');
    is_refused $gateway, \@by_key, 401, 'and stops its keys';
    $console->has_no_errors;

    $console->visit('');
    $console->shows(h1 => qr/No such account/, 'its URL says that it is gone');
    $console->was_refused(404);
    $console->looks_right('no-account');
};

done_testing;
