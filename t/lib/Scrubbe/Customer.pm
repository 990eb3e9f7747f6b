package Scrubbe::Customer;

# A gateway with a monthly quota and a usage history, and a customer who has used
# two API keys for some weeks. The README's picture shows them.

use v5.36;

use Exporter   qw(import);
use List::Util qw(min);

use Scrubbe::Gateway;
use Scrubbe::Util qw(time wait_until);

our @EXPORT_OK = qw(busy_customer metered_gateway);

my $DAY = 86_400;

sub metered_gateway () {

    # Days and months must not turn during a test.
    wait_until 'midnight has passed', sub { time % $DAY < $DAY - 180 }, 200;

    return Scrubbe::Gateway->new(example => 1, http => <<~'END');
        scrubbe_usage_history 60;
        scrubbe_limit_group global limit=6000 window=15m;
        scrubbe_limit_group monthly limit=250000 window=month by=owner cost=$cost;
        scrubbe_limit global api_key monthly;
        map $arg_cost $cost { "" 0; default $arg_cost; }
        END
}

# Returns the user. Each of their "keys", by name, has its "history": the passed
# and limited requests by the day since 1970, up to yesterday.
sub busy_customer ($gateway) {
    my $user = $gateway->signed_in_user(email => 'engineer@example.com', meta => { plan => 'team' });
    my %most = ('Alert router' => 7200, 'Nightly report' => 1500);

    srand 1;

    for my $name (sort keys %most) {
        my $key = $user->{keys}{$name} = $gateway->create_key($user, name => $name, environment => 'PRODUCTION');
        my ($serial, $owner) = unpack 'a12 a*', $key->{id};

        for my $age (1 .. 45) {
            my $day    = int(time / $DAY) - $age;
            my $is_off = (gmtime $day * $DAY)[6] % 6 == 0;
            my $demand = int($most{$name} * ($is_off ? 0.3 : 0.8) * (1 - $age / 100 + rand 0.3));

            $demand = int($most{$name} * (1.05 + rand 0.3)) if grep { $age == $_ } 3, 4, 17;

            my $passed = min($demand, $most{$name});

            $key->{history}{$day} = [$passed, $demand - $passed];

            for my $hash ("{$owner}:days", "{$owner}:days:$serial") {
                $gateway->redis->command(HINCRBY => "scrubbe:$hash", $day,  $passed);
                $gateway->redis->command(HINCRBY => "scrubbe:$hash", -$day, $demand - $passed);
            }
        }
    }

    $gateway->get('/?cost=158340', key => $user->{keys}{'Alert router'}{key});
    return $user;
}

1;
