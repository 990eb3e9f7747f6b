# The console: an admin's list of users and service accounts.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use List::Util qw(uniq);

use Scrubbe::Console;

my $gateway = Scrubbe::Gateway->new(example => 1);
my $admin   = $gateway->create_user(email => 'admin@example.com', roles => ['ADMIN']);
my $console = Scrubbe::Console->new($gateway);

my $viewer = { email => 'viewer@example.com', password => 'a first password' };

sub listed () { return $console->text('tbody a') }

sub type_search ($text) {
    $console->run(q{document.querySelector('[type=search]').select()});
    return $console->press($text);
}

sub listings () { return scalar(() = $gateway->access_log =~ m{"GET /api/v1/admin/users"}g) }

sub import_users (@rows) {
    return $gateway->admin(POST => 'import', body => join '', map { to_json($_) . "\n" } @rows)->data->{created};
}

$console->sign_in($admin);
$console->click('Users');
$console->shows(tbody => qr/\Aadmin\@example.com Test User Active You ADMIN/, 'an admin sees the users');

subtest 'creating a user' => sub {
    $console->click('New user');
    $console->fill(Email => $admin->{email}, 'First name (optional)' => '<b>Test</b>', Password => $viewer->{password});
    $console->click('VIEWER');
    $console->click('Create user');
    $console->shows_refusal(409, qr/already exists/, 'a taken email');
    $console->looks_right('new-user');

    $console->fill(Email => $viewer->{email});
    $console->click('Create user');
    $console->shows(main => qr{viewer\@example.com Active <b>Test</b>}, 'leads to their page, where the name stays text');
    is_deeply $gateway->login($viewer)->{user}{roles}, ['VIEWER'], 'they can log in';
};

subtest 'creating a service account' => sub {
    $console->click('All users');
    $console->choose(Show => 'Service accounts');
    $console->shows(main => qr/no service account yet/, 'there is none');

    $console->click('New service account');
    $console->fill(Name => 'Backup job');
    $console->looks_right('new-service-account');
    $console->click('VIEWER');
    $console->click('Create service account');
    $console->shows(main => qr/Backup job Active Service account .* has no API keys/, 'leads to its page');
    unlike $console->text('main'), qr/password|Sign out/i, 'which offers nothing that only people have';
    $console->looks_right('service-account');

    $console->click('New key');
    $console->fill(Name => 'Nightly');
    $console->click('Create key');
    is $gateway->get('/api/v1/incident-ticket', key => $console->offered_to_copy('API key'))->status, 200,
      'its key has its only scope';

    $console->click('Done');
    $console->click('All users');
    $console->shows('tbody a', qr/\ABackup job\z/, 'the list is as it was left');
    $console->choose(Show => 'All accounts');
};

subtest 'the state of each' => sub {
    import_users(
        { email => 'contractor@partner.example', roles => ['VIEWER'],            isActive      => \0 },
        { email => 'newcomer@example.com',       roles => [],                    emailVerified => \0 },
        { email => 'on-call+eu@example.com',     roles => [qw(ENGINEER VIEWER)], id            => '../a b&c#d?%', firstName => 'Night', lastName => 'Shift' },
    );

    $console->reload;
    $console->shows(tbody => qr/contractor\S+ Disabled VIEWER .* newcomer\S+ Unverified No roles/, 'shows in the list');
    $console->looks_right('users');

    $console->click('newcomer@example.com');
    $console->click('Verify');
    $console->looks_right('verify-user');
    $console->click('Verify email');
    $console->shows(main => qr/newcomer\S+ Active/, 'an admin verifies');
    $console->back;
};

subtest 'searching' => sub {
    $console->shows(main => qr/6 accounts/, 'all of them');

    my $before = listings();

    # In one turn of the page, as a busy machine could pause between real keys.
    $console->run(<<~'END');
        const input = document.querySelector('[type=search]');
        for (const letter of 'partner') {
            input.value += letter;
            input.dispatchEvent(new Event('input'));
        }
        END
    $console->shows('tbody a', qr/\Acontractor\S+\z/, 'follows the typing');
    is listings() - $before, 1, 'with one request for a word';

    type_search('example.com');
    $console->shows(main => qr/4 accounts/, 'a search whose matches fit one page');

    $before = listings();
    $console->run(q{document.querySelector('[type=search]').setSelectionRange(0, 0)});
    $console->press('COMER@');
    $console->shows('tbody a', qr/\Anewcomer\S+\z/, 'narrows as the typing goes on');
    is listings(), $before, 'without asking again';

    type_search('<i>nobody');
    $console->shows(main => qr/No account has .<i>nobody. in its/, 'may find none');
    $console->looks_right('users-none');

    for my $text ('NIGHT sh', 'b&c#', 'call+eu') {
        type_search($text);
        wait_until 'the search is sent', sub { $console->run('return new URLSearchParams(location.hash.split("?")[1]).get("search")') eq $text };
        $console->settle;
        is listed(), 'on-call+eu@example.com', "finds $text";
    }

    $console->tab_to('on-call+eu@example.com');
    $console->press('Enter');
    $console->shows(h1 => qr/on-call/, 'the keyboard opens an account');
    $console->reload;
    $console->click('Disable');
    $console->click('Disable account');
    $console->shows(main => qr/Disabled/, 'whose id needs escaping');

    $console->back;
    $console->shows('tbody a', qr/\Aon-call\S+\z/, 'Back returns to the search');
};

subtest 'paging' => sub {
    is import_users(map { { email => "member-$_\@example.org", roles => ['VIEWER'] } } 1 .. 60), 60, 'many users';

    type_search('example.org');
    $console->shows(main => qr/Page 1/, 'need pages');
    $console->looks_right('users-paged');

    my @pages = listed();

    for my $number (2, 3) {
        $console->click('Next');
        $console->shows(main => qr/Page $number/, "page $number");
        push @pages, listed();
        is $console->focused, (split ' ', $pages[-1])[0], 'begins at its first row';
    }

    is scalar(uniq map { split } @pages), 60,         'they show every user';
    is $console->text('.accounts button'),  'Previous', 'and end';

    $console->click('Previous');
    $console->shows('tbody a', qr/\A\Q$pages[1]\E\z/, 'they turn back');
    $console->reload;
    $console->shows('tbody a', qr/\A\Q$pages[1]\E\z/, 'and outlast a reload');

    $console->click((split ' ', $pages[1])[0]);
    $console->click('All users');
    $console->shows('tbody a', qr/\A\Q$pages[1]\E\z/, "and a visit to an account's page");
};

subtest 'a search that takes the gateway several calls' => sub {
    $gateway->redis->command(EVAL => 'for i = 1, 300000 do redis.call("SET", "other:" .. i, 1) end', 0);

    my $before = listings();

    type_search('@example.com');
    $console->shows(main => qr/4 accounts/, 'comes as one page');
    cmp_ok listings() - $before, '>', 1, 'for which it went on by itself';

    $gateway->redis->command(qw(CONFIG RESETSTAT));
    $console->visit('#/users?search=Viewer@Example.com');
    $console->shows('tbody a', qr/\Aviewer\S+\z/, 'a whole email is found');
    unlike $gateway->redis->command(qw(INFO commandstats)), qr/cmdstat_scan/, 'without reading every user';

    type_search('wer@example.com');
    $console->press('Enter');
    $console->settle;
    is listed(), 'viewer@example.com', 'and so is its end';
};

$console->has_no_errors;
done_testing;
