# Loads each recipe of docs/rate-limiting.md, with this test's addresses, and uses it.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Accounts qw(admin_creates_key);
use Scrubbe::Clock;
use Scrubbe::Command qw(scrubbe);
use Scrubbe::Grpc;

my $upstream = Scrubbe::Upstream->new(
    respond => sub ($request) {
        return $request->uri =~ /slow/ ? (delay => 60) : $request->uri =~ /models/ ? () : (headers => ['X-Tokens' => 250]);
    });

my $clock    = Scrubbe::Clock->new;
my $base     = Scrubbe::Gateway->new(redis => $clock->redis, upstream => $upstream);
my %sections = read_file('docs/rate-limiting.md') =~ /^## ([^\n]+)(.*?)(?=^## |\z)/msg;

my $user = $base->signed_in_user(email => 'engineer@example.com');
my @keys = map { [key => admin_creates_key($base, $user)->data->{key}] } 1, 2;

# The gateway, and a client for the recipe's server.
sub load ($title, $grpc_service = undef) {
    my ($config) = $sections{$title} =~ /^```nginx\n(.*?)^```/ms or BAIL_OUT("no recipe \"$title\"");
    my $client = Scrubbe::Client->new(free_port());

    $config =~ s/proxy_pass \S+/'grpc_pass ' . $grpc_service->address . ';'/e if $grpc_service;
    $config =~ s/listen \S*8080/'listen 127.0.0.1:' . $client->port/e;
    $config =~ s/127[.]0[.]0[.]1:3000/$upstream->address/ge;

    return ($base->sibling(http => $config), $client);
}

sub runner ($gateway, $line) {
    return sub { is scrubbe($gateway, split ' ', $line)->{status}, 0, "scrubbe $line" };
}

# A function for each of a section's commands.
sub commands_of ($title, $gateway) {
    return map { runner($gateway, $_) } $sections{$title} =~ /^sudo scrubbe ([^#\n]+)/mg;
}

# The limit and what remains of it, as the customer's usage has them.
sub quota ($client, $group) {
    my ($quota) = grep { $_->{group} eq $group } $client->get('/api/v1/auth/usage', $keys[0]->@*)->data->{limits}->@*;
    return "@$quota{qw(limit remaining)}";
}

subtest "Raise one customer's limit" => sub {
    my ($raise, $remove) = commands_of("Raise one customer's limit", $base);
    my $policy = sub { $base->get('/', $keys[0]->@*)->header('RateLimit-Policy') };

    like $policy->(), qr/\A200;/, 'before';
    $raise->();
    is quota($base, 'global'), '5000 4999', 'usage has it';
    like $policy->(), qr/\A5000;/, 'and so have the headers';
    $remove->();
    is quota($base, 'global'), '200 198', 'until it is removed';
};

subtest 'How requests are counted' => sub {
    my ($gateway) = load('How requests are counted');

    $gateway->get('/', @$_) for @keys, [bearer => $user->{accessToken}];
    is quota($gateway, 'global'), '200 197', 'by=owner has one count';
};

subtest 'Free and paid plans with a monthly quota' => sub {
    my ($gateway, $client) = load('Free and paid plans with a monthly quota');
    my ($upgrade, $raise)  = commands_of('Free and paid plans with a monthly quota', $gateway);

    $client->get('/', @$_) for @keys;
    is quota($client, 'monthly'), '1000 998', 'the free plan, for all keys together';
    $upgrade->();
    is quota($client, 'monthly'), '100000 99998', 'the paid one';
    $raise->();
    like $client->get('/', $keys[1]->@*)->header('RateLimit-Policy'), qr/\b250000;w=2\d{6}\b/, 'and more';
};

subtest 'A smooth rate with a burst' => sub {
    my ($gateway, $client) = load('A smooth rate with a burst');
    my $passes = sub ($count) {
        $upstream->take;
        return join ' ', count_statuses(burst(([$client, GET => '/', $keys[0]->@*]) x $count))->{200}, scalar $upstream->take;
    };

    is $passes->(30), '20 20', '20 pass at once';
    $clock->advance(1000);
    is $passes->(5), '2 2', 'and then two a second';
};

subtest 'A budget of tokens for a language model' => sub {
    my $title = 'A budget of tokens for a language model';
    my ($gateway, $client) = load($title);
    my $count = sub { $gateway->admin(GET => "limits/tokens/$user->{id}")->data->{count} };
    my $takes = sub ($tokens, $name, $request) {
        my $expected = $count->() + $tokens;

        $request->();
        eval { wait_until $name, sub { $count->() == $expected } } or diag $@;
        is $count->(), $expected, $name;
    };

    $takes->(100, 'an answer that reports nothing takes the cost', sub { $client->get('/v1/models', $keys[0]->@*) });
    $takes->(350, 'a header adds its tokens',                      sub { $client->get('/v1/chat',   $keys[0]->@*) });
    $takes->(4100, 'a client that hangs up pays the default', sub {
        $upstream->take;

        my $connection = $client->begin(GET => '/v1/slow', $keys[1]->@*);

        wait_until 'the upstream has it', sub { $upstream->take };
        $connection->disconnect;
    });

    $takes->(100, 'but not one whose upload never reached the upstream', sub {
        my $bytes      = $client->request_bytes(POST => '/v1/chat', $keys[1]->@*, body => 'a prompt');
        my $before     = $count->();
        my $connection = $client->connection->put(substr $bytes, 0, -1);

        wait_until 'it is admitted', sub { $count->() > $before };
        $connection->disconnect;
        wait_until 'it has ended', sub { $gateway->access_log =~ m{^POST /v1/chat}m };
    });

    my $service = Scrubbe::Grpc->new(trailers => ['x-tokens' => 700]);
    my ($grpc_gateway, $grpc) = load($title, $service);

    $takes->(800, 'a trailer adds its tokens', sub { $grpc->post('/v1/chat', $keys[0]->@*, body => 'prompt') });
};

done_testing;
