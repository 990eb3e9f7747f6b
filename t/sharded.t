# Several shards behind one address. "./build.sh check sharded" runs the tests of
# the routes too, on a Cluster of one node.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use List::Util qw(all);

use Scrubbe::Cluster;
use Scrubbe::OneTurn qw(send_in_one_turn);
use Scrubbe::Shards;

my $LIMITS = <<'END';
scrubbe_limit_group global  limit=100000 window=1h;
scrubbe_limit_group api_key limit=100000 window=1h;
scrubbe_limit_group auth    limit=100000 window=1h;
scrubbe_limit_group shared  limit=50 window=1h key=all;
scrubbe_usage_history 7;
END

my $proxy   = Scrubbe::Shards->new;
my $gateway = Scrubbe::Gateway->new(redis => $proxy, http => $LIMITS, locations => <<'END');
    location /shared   { scrubbe_limit global shared; proxy_pass http://app; }
    location = /status { scrubbe_auth off; stub_status; }
    location = /health { scrubbe_auth off; scrubbe_api health; }
END

my @users = map { $gateway->signed_in_user } 1 .. 10;
my @callers = map { ([bearer => $_->{accessToken}], [key => $gateway->create_key($_)->{key}]) } @users;

# Each caller's requests, all at once.
sub load ($through, $path, $rounds) {
    my @open = map { $through->begin(GET => $path, @$_) } (@callers) x $rounds;
    return count_statuses(map { $_->response } @open);
}

sub errors ($of) { return [$of->logs =~ /\[(?:warn|error)\].* scrubbe: (.*)/g] }

subtest 'under load' => sub {
    is_deeply load($gateway, '/', 15), { 200 => 300 }, 'every request passes';

    $gateway->upstream->take;
    is_deeply load($gateway, '/shared', 5), { 200 => 50, 429 => 50 }, 'a limit in another slot is exact';
    is scalar $gateway->upstream->take, 50, 'and the upstream got no more';

    is $gateway->get('/health?writes=1')->status, 200, 'it is healthy';
    ok((all { $_->all_keys } $proxy->shards), 'every shard has data');
    is_deeply [grep { !/\A[^{}]*[{][^{}]+[}][^{}]*\z/ } map { $_->all_keys } $proxy->shards], [],
      'each key has one pair of braces, since proxies differ in which they hash';
};

subtest 'all shards are listed' => sub {
    my ($cursor, @ids) = ('');

    do {
        my $page = $gateway->admin(GET => "users?limit=3&cursor=$cursor")->data;
        push @ids, map { $_->{id} } @{ $page->{items} };
        $cursor = $page->{nextCursor};
    } while ($cursor);

    is_deeply [sort @ids], [sort map { $_->{id} } @users], 'page by page';
    is scalar @{ $gateway->admin(GET => 'users?search=example')->data->{items} }, 10, 'in a search';

    $gateway->admin(POST => 'users', json => { type => 'service', name => "Job $_" }) for 1 .. 4;
    is_deeply [map { scalar $gateway->admin(GET => "users?type=$_")->data->{items}->@* } qw(user service)], [10, 4],
      'and by their type';
};

subtest 'leases and the history' => sub {
    my $leasing = $gateway->sibling(http => "$LIMITS scrubbe_lease 200ms;");
    my $usage   = sub ($user) { $gateway->admin(GET => "users/$user->{id}/usage")->data };
    my $left    = sub () {
        return join ' ', map { $_->{remaining} } grep { $_->{group} eq 'global' }
          map { @{ $usage->($_)->{limits} } } @users;
    };
    my $expected = join ' ', map { $_ - 30 } split ' ', $left->();

    is_deeply load($leasing, '/', 5), { 200 => 100 }, 'requests pass' for 1 .. 6;
    ok wait_until('unused units are back', sub { $left->() eq $expected }), 'and are counted exactly';
    ok wait_until('the history is written', sub { all { @{ $usage->($_)->{history} } } @users }),
      'each user has a history';
    is_deeply errors($_), [], 'Redis refused nothing' for $leasing, $gateway;
};

subtest 'wait=1' => sub {
    my %replica = map { $_->port => $_->new_replica } $proxy->shards;
    my $waiting = $gateway->sibling(redis_options => 'wait=1 timeout=3s');
    my $log_out = sub { $waiting->admin(POST => "users/$users[0]{id}/logout") };
    my $before  = () = $proxy->script_keys;

    is_success wait_until('replicas confirm', sub { my $r = $log_out->(); $r->status == 200 && $r }), 200, 'a change';

    my @keys = splice @{ [$proxy->script_keys] }, $before;
    my ($barrier) = grep { /barrier/ } @keys;
    my ($user)    = grep { /:user\z/ } @keys;

    is_deeply [$barrier =~ /[{](.*)[}]/], [$user =~ /[{](.*)[}]/], "is confirmed in the user's own slot";

    $replica{ $proxy->shard_of($user)->port }->stop;
    is_failure $log_out->(), 503, "and fails without that shard's replica";
};

subtest 'the log names the cure' => sub {
    my $cluster = Scrubbe::Cluster->new(primaries => 2);
    my $node    = ($cluster->nodes)[0]->address;

    for my $case (
        [$proxy->url,              qr/CROSSSLOT.* same slot; .*add "sharded" to "scrubbe_redis"/],
        [$proxy->url . ' cluster', qr/not allowed.*write "sharded" in place of "cluster"/],
        ["$node sharded",          qr/MOVED.*write "cluster" in place of "sharded"/],
        [$node,                    qr/add "cluster".*or "sharded"/],
      )
    {
        my ($address, $cure) = @$case;
        my $mistaken = $gateway->sibling(http => "scrubbe_redis $address timeout=10s; $LIMITS");

        $gateway->upstream->take;
        my $statuses = load($mistaken, '/shared', 2);

        cmp_ok $statuses->{503}, '>', 0, 'requests fail';
        is scalar $gateway->upstream->take, 0, 'the upstream got nothing';
        like $mistaken->logs, $cure, $address =~ s/\S+/URL/r;
    }
};

subtest 'a mistake in it is no outage' => sub {
    my $trusting = $gateway->sibling(
        http => 'scrubbe_redis ' . $proxy->url . " timeout=10s; scrubbe_redis_failure allow_signed; $LIMITS");

    $gateway->admin(POST => "users/$_->{id}/logout") for @users;
    $gateway->upstream->take;

    my @open = send_in_one_turn($trusting, map { ['/', bearer => $_->{accessToken}] } @users);

    is_deeply count_statuses(map { $_->response } @open), { 503 => 10 }, 'allow_signed admits no revoked token';
    is scalar $gateway->upstream->take, 0, 'the upstream got nothing';
};

done_testing;
