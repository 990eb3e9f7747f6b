# Seeded random traffic, sent at once to two gateways of two workers each, gets
# just what a plain model of each way of counting allows.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use List::Util qw(all any max);

use Scrubbe::Accounts qw(admin_creates_key);
use Scrubbe::Clock;
use Scrubbe::LimitModel;

my $ROUNDS = 40;
my $DAY    = 86_400_000;

my %GROUPS = (
    plain   => { limit => 9,  window => 10_000,  line => 'window=10s' },
    priced  => { limit => 20, window => 10_000,  line => 'window=10s cost=$arg_cost' },
    daily   => { limit => 25, window => 'day',   line => 'window=day cost=$arg_cost' },
    monthly => { limit => 12, window => 'month', line => 'window=month' },
    smooth  => { limit => 7,  window => 10_000,  line => 'window=10s algorithm=gcra burst=11 cost=$arg_cost', burst => 11 },
    even    => { limit => 13, window => 60_000,  line => 'window=1m algorithm=gcra', burst => 13 },
);
my @PATHS = (sort(keys %GROUPS), qw(priced+smooth daily+even+plain monthly+smooth));

my $clock   = Scrubbe::Clock->new;
my $gateway = Scrubbe::Gateway->new(
    redis   => $clock->redis,
    workers => 2,
    listen  => 'reuseport',
    http    => join("\n",
        $Scrubbe::Clock::LONG_SESSIONS,
        'scrubbe_limit_group scrubbe.usage limit=100000;',
        'scrubbe_limit_group door limit=6 window=1m by=address algorithm=gcra;',
        map { "scrubbe_limit_group $_ limit=$GROUPS{$_}{limit} $GROUPS{$_}{line} by=owner;" } sort keys %GROUPS),
    locations => join '', map { "location = /$_ { scrubbe_limit @{[split /[+]/]}; proxy_pass http://app; }\n" } @PATHS,
    'daily+door+smooth');

my @gateways = ($gateway, $gateway->sibling);

sub pick (@choices) { return $choices[rand @choices] }

sub cost_in ($group, $cost) { return $GROUPS{$group}{line} =~ /cost=/ ? $cost : 1 }

# An owner with a token and two keys, and a model of each of their counters.
sub new_customer () {
    my $user = $gateway->signed_in_user;

    return {
        %$user,
        credentials => [[bearer => $user->{accessToken}], map { [key => admin_creates_key($gateway, $user)->data->{key}] } 1, 2],
        models      => { map { $_ => Scrubbe::LimitModel->new($GROUPS{$_}->%*) } keys %GROUPS },
    };
}

sub request_of ($customer, $path, $cost) {
    return [pick(@gateways), GET => "/$path?cost=$cost", pick($customer->{credentials}->@*)->@*];
}

sub fits ($customer, $groups, $cost) {
    return all { $customer->{models}{$_}->fits($clock->now, cost_in($_, $cost)) } @$groups;
}

sub take ($customer, $groups, $cost) {
    $customer->{models}{$_}->take($clock->now, cost_in($_, $cost)) for @$groups;
    return;
}

sub remaining_of ($customer) {
    my $usage = $gateway->get('/api/v1/auth/usage', bearer => $customer->{accessToken})->data;
    return { map { $_->{group} => $_->{remaining} } grep { $GROUPS{ $_->{group} } } $usage->{limits}->@* };
}

sub modelled_remaining ($customer) {
    return { map { $_ => $customer->{models}{$_}->remaining($clock->now) } keys %GROUPS };
}

# The clock stands still, so room only shrinks: all that passed must fit, and none
# that was refused may fit afterwards.
sub faults_in_burst ($customer, $path, $seen) {
    my @groups    = split /[+]/, $path;
    my @costs     = map { pick(0, 1, 1, 2, 3, 5, 30) } 0 .. rand 14;
    my @statuses  = map { $_->status } burst(map { request_of($customer, $path, $_) } @costs);
    my @passed    = @costs[grep { $statuses[$_] == 200 } keys @costs];
    my @refused   = @costs[grep { $statuses[$_] == 429 } keys @costs];
    my $forwarded = $gateway->upstream->take;
    my @faults;

    for my $cost (@passed) {
        push @faults, "a cost of $cost passed over the limit" if !fits($customer, \@groups, $cost);
        take($customer, \@groups, $cost);
    }

    push @faults, map { "a cost of $_ was refused early" } grep { fits($customer, \@groups, $_) } @refused;
    push @faults, "the statuses were @statuses" if @passed + @refused != @costs;
    push @faults, "the upstream got $forwarded" if $forwarded != @passed;
    push @faults, 'the counters differ' if !eq_hash(remaining_of($customer), modelled_remaining($customer));

    $seen->{passed}  += @passed;
    $seen->{refused} += @refused;
    return @faults;
}

# A client that is refused waits a second less than it is told, and then the rest.
sub faults_in_wait ($customer, $path, $seen) {
    my @groups = split /[+]/, $path;
    my $cost   = pick(1, 2, 8, 30);
    my $send   = sub { return (burst(request_of($customer, $path, $cost)))[0] };

    return if fits($customer, \@groups, $cost);

    my @waits = map { $customer->{models}{$_}->wait_for($clock->now, cost_in($_, $cost)) }
      grep { !fits($customer, [$_], $cost) } @groups;
    my $refusal = $send->();
    my $told    = $refusal->header('Retry-After');

    if (any { !defined } @waits) {
        return defined $told || $refusal->message !~ /waiting will not help/ ? 'a wait in vain' : ();
    }

    return "told to wait $told, not @waits" if $told != max @waits;

    my @statuses = map { $clock->advance($_) && $send->()->status } ($told - 1) * 1000, 1000;

    take($customer, \@groups, $cost);
    $gateway->upstream->take;
    $seen->{waited}++;
    return "@statuses" eq '429 200' ? () : "around the end of the wait: @statuses";
}

sub change_override ($customer, $path) {
    my $group = pick(grep { !$GROUPS{$_}{burst} } split /[+]/, $path) // return;
    my $limit = pick(undef, 3, 10, 40);

    $gateway->admin(PATCH => "users/$customer->{id}", json => { limits => { $group => $limit } });
    return $customer->{models}{$group}->set_limit($limit // $GROUPS{$group}{limit});
}

srand 20_310_131;

for my $path (@PATHS) {
    my $customer = new_customer();
    my @steps    = (0, 1, 999, 1500, 4000, 9999, 10_000, $path =~ /daily|monthly/ ? ($DAY / 2, 9 * $DAY) : 30_000);
    my (@faults, %seen);

    for my $round (1 .. $ROUNDS) {
        $clock->advance(pick(@steps));
        change_override($customer, $path) if rand() < 0.2;

        push @faults, map { "round $round: $_" } faults_in_burst($customer, $path, \%seen),
          $seen{waited} && $path =~ /monthly/ ? () : faults_in_wait($customer, $path, \%seen);
    }

    is_deeply \@faults, [], "$path agrees with the model";
    is scalar(grep { $_ } @seen{qw(passed refused waited)}), 3, 'in requests that passed, were refused, and waited';
}

# In a Cluster these lie in two slots, and the first is counted for a moment.
subtest 'a refusal by IP address leaves nothing in the counters of an owner' => sub {
    my $customer = new_customer();
    my @from     = (from => fresh_address());
    my @statuses = map { $_->status } burst(map { [request_of($customer, 'daily+door+smooth', 1)->@*, @from] } 1 .. 10);

    is scalar(grep { $_ == 200 } @statuses), 6, 'six pass';
    is $gateway->get('/daily+door+smooth?cost=3', bearer => $customer->{accessToken}, @from)->status, 429, 'and no more';
    is scalar $gateway->upstream->take, 6, 'only those reach the upstream';

    take($customer, [qw(daily smooth)], 6);
    is_deeply remaining_of($customer), modelled_remaining($customer), 'and only those are counted';
};

done_testing;
