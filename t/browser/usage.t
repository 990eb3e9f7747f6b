# The console: a user's quotas, and the chart of their requests.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use List::Util qw(sum);
use POSIX      qw(strftime);

use Scrubbe::Console;
use Scrubbe::Customer qw(busy_customer metered_gateway);

my $gateway = metered_gateway();
my $user    = busy_customer($gateway);
my $console = Scrubbe::Console->new($gateway);
my $today   = int(time / 86_400);

my ($router, $report) = $user->{keys}->@{ 'Alert router', 'Nightly report' };

sub with_commas ($number) { return scalar reverse(reverse($number) =~ s/(\d{3})(?=\d)/$1,/gr) }

# The passed and the limited requests of some keys, over some days.
sub figures ($days, @keys) {
    my @counts = grep { defined } map { $_->{history}->@{@$days} } @keys;

    return (with_commas(sum 0, map { $_->[0] } @counts), with_commas(sum 0, map { $_->[1] } @counts));
}

sub shows_totals ($count, @keys) {
    my ($passed, $limited) = figures([$today - $count + 1 .. $today], @keys);

    return $console->shows('.readout', qr/\A$passed passed $limited limited in the last $count days\z/,
        "the totals of $count days");
}

$gateway->get('/', key => $router->{key}) for 1 .. 2;
$router->{history}{$today} = [3, 0];

$console->sign_in($user);
wait_until "today's requests are written", sub {
    my $day = $gateway->admin(GET => "users/$user->{id}/usage")->data->{history}[-1];
    return $day->{passed} == 3;
};

subtest 'the whole account' => sub {
    $console->click('Usage');
    $console->shows('.quota', qr/monthly per month 91,660 of 250,000 left Resets in \d/, 'a monthly quota');

    my ($global) = $gateway->get('/api/v1/auth/usage', bearer => $user->{accessToken})->data->{limits}->@*;
    like $console->text('.quota'),
      qr/\Aglobal per 15 minutes ${\ with_commas($global->{remaining}) } of 6,000 left Resets in 1[45] minutes, at \d/,
      'a fixed window';

    shows_totals(30, $router, $report);
    $console->looks_right('usage');
};

subtest 'the bars' => sub {
    my @counts = map { [map { tr/,//dr } figures([$_], $router, $report)] } $today - 29 .. $today;
    my $top    = 1000 * ($console->text('.scale') =~ /\A(\d+)K/)[0];

    # In requests, as the scale beside them reads.
    my $bars = $console->run(<<~'END', $top);
        return [...document.querySelectorAll('.day')].map(day => ['.passed', '.limited'].map(kind =>
            (day.querySelector(kind)?.offsetHeight || 0) / day.offsetHeight * arguments[0]));
        END

    is scalar @$bars, 30, 'one for each day';

    for my $kind (0, 1) {
        is_deeply [grep { abs($bars->[$_][$kind] - $counts[$_][$kind]) > $top / 75 } keys @counts], [],
          'as high as its ' . (qw(passed limited))[$kind] . ' requests';
    }

    my ($passed, $limited) = figures([$today - 3], $router, $report);

    $console->point_at('.day:nth-last-child(4)');
    $console->shows('.readout', qr/\A$passed passed $limited limited on /, 'the mouse gets the figures of one');
    $console->point_at('h1');
};

subtest 'the figures as text, by keyboard' => sub {
    $console->tab_to('Period');
    $console->press('7');
    shows_totals(7, $router, $report);

    $console->tab_to('Show the figures');
    $console->press('Enter');

    my @rows = map { join ' ', strftime('%b %-d, %Y', gmtime $_ * 86_400), figures([$_], $router, $report) }
      reverse $today - 6 .. $today;

    is $console->text('tbody tr'), "@rows", 'a row for each day';
    $console->looks_right('usage-figures');
    is $console->text('[name=period]'), '7 days 30 days 60 days', 'no period is longer than what is kept';
};

subtest 'one key' => sub {
    $console->choose('Usage of' => 'Nightly report');
    shows_totals(7, $report);
    like $console->text('.quota'), qr/api_key per minute 100 of 100 left Nothing is used/, 'has quotas of its own';

    $console->reload;
    shows_totals(30, $report);

    $gateway->create_key($user, name => 'Unused');
    $console->reload;
    $console->choose('Usage of' => 'Unused');
    $console->shows(main => qr/No requests in the last 30 days/, 'a key that was never used');
    $console->looks_right('usage-empty');
};

subtest 'a browser whose clock is wrong' => sub {
    $console->run('const now = Date.now; Date.now = () => now() - 40 * 864e5');
    $console->choose('Usage of' => 'Nightly report');
    shows_totals(30, $report);
    like $console->text('.quota'), qr/monthly per month/, 'still knows a month';
};

subtest 'when the quota is gone' => sub {
    $gateway->reload(http => $gateway->{http} . 'scrubbe_limit_group scrubbe.reserve limit=1;');
    $console->click('Sessions');
    $console->shows(main => qr/This session/, 'another view');

    $gateway->get('/?cost=91660', key => $router->{key});
    $gateway->admin(PATCH => "users/$user->{id}", json => { limits => { global => 1 } });
    $console->click('API keys');
    $console->shows(main => qr/Alert router/, 'the reserve lets one more load');

    $console->click('Usage');
    $console->shows('.quota.low', qr/ 0 of 1 left .* 0 of 250,000 left/, 'usage can still be seen');
    $console->shows_refusal(429, qr/keys cannot be listed: .* retry in \d/, 'and says what is missing');
    $console->looks_right('usage-used-up');

    $console->visit('#/keys');
    $console->reload;
    $console->click('See your usage');
    $console->shows('.quota.low', qr/ 0 of 1 left/, 'even after a reload');
    $console->was_refused(429);
};

subtest 'a smooth rate, and more than a year of history' => sub {
    $gateway->reload(http => <<~'END');
        scrubbe_usage_history 400;
        scrubbe_limit_group smooth limit=600 window=1m algorithm=gcra burst=20;
        scrubbe_limit global smooth;
        END
    $gateway->admin(PATCH => "users/$user->{id}", json => { limits => undef });
    $console->reload;
    $console->choose('Usage of' => 'Unused');
    $console->shows('.quota.ample', qr/smooth refills at 600 per minute 20 of 20 left/, 'is whole at its burst');

    $console->choose('Usage of' => 'Nightly report');
    $console->choose(Period     => '400 days');
    shows_totals(400, $report);
    like $console->text('.dates'), qr/\A\w+ \d+, \d{4} \w+ \d+, \d{4}\z/, 'its dates have years';
    $console->looks_right('usage-long');
};

subtest 'with history off' => sub {
    $gateway->reload(http => '');
    $console->reload;
    $console->shows('.quota', qr/ of 200 left/, 'there are quotas');
    unlike $console->text('main'), qr/Requests by day/, 'and no chart';
};

$console->has_no_errors;
done_testing;
