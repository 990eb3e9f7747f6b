# The routes that send mail answer before they look at the address, so their
# timing cannot tell whose it is. With no limit to count, they even answer while
# Redis is frozen.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;
use Scrubbe::MailGateway;

my $gateway =
  Scrubbe::MailGateway->new(http => 'scrubbe_limit off;', redis_options => 'timeout=60s');
my ($redis, $smtp) = ($gateway->redis, $gateway->smtp);

my ($forgetful, $owner) = map { $gateway->create_user } 1, 2;
my $pending = $gateway->register;

subtest 'the answer comes first' => sub {
    my @requests = (
        [200, 'forgot-password', { %$forgetful{email} }],
        [200, 'resend_otp',      { %$pending{email} }],
        [201, 'register',        { %$owner{qw(email password)} }],
        [201, 'register',        { email => 'new@example.com', password => 'long enough' }],
    );

    $redis->freeze;
    is_success $gateway->auth(@$_[1, 2]), $_->[0], $_->[1] for @requests;

    $gateway->reload;
    $redis->thaw;
    ok $smtp->next_mail($_->[2]{email}), "the exiting worker still mails for $_->[1]"
      for @requests;
};

subtest 'the work that is left is bounded' => sub {
    my @request = ('forgot-password' => { email => 'nobody@example.com' });

    $redis->freeze;
    is_deeply count_statuses(
        burst(([$gateway, POST => "/api/v1/auth/$request[0]", json => $request[1]]) x 1030)),
      { 200 => 1024, 503 => 6 }, 'at 1,024 requests';

    $redis->thaw;
    ok wait_until('there is room', sub { $gateway->auth(@request)->status == 200 }),
      'until Redis answers';
};

subtest 'work that fails is logged' => sub {
    $redis->stop;
    $gateway->auth('forgot-password' => { %$owner{email} });

    ok $gateway->wait_for_log(qr/\[error\].* \Q$owner->{email}\E was not sent: Redis did not/),
      'with the address';

    my %typed = (userId => 'merely typed', code => '123456');

    is_failure $gateway->auth(verify_email => \%typed), 503, 'verify_email';
    is_success $gateway->auth(resend_otp => \%typed), 200, 'resend_otp answers before it looks';
    ok $gateway->wait_for_log(qr/a user named by id was not sent/), 'and logs its failure';
    unlike $gateway->logs, qr/merely typed/, 'but no id that was never looked up';
};

done_testing;
