# The history checker can fail: it objects to a module that lacks any one of the things
# that the guarantees rest on, in a scene that the real module gets through.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Carp qw(croak);
use Cwd  qw(getcwd);

use Scrubbe::Fleet;
use Scrubbe::Nginx;
use Scrubbe::Relay;

my $module = Scrubbe::Nginx::module() or plan skip_all => 'the module is linked into nginx';
my ($build) = substr($module, 1 + length getcwd()) =~ m{\A(build/[^/]+)/} or plan skip_all => 'the module was built elsewhere';
my $copy = temp_dir();

sub run (@command) {
    my ($status, $output) = Scrubbe::Process->run(\@command, timeout => 600);
    return $status ? croak $output : $output;
}

# With their times, so that only a changed file is compiled again.
run(qw(cp -a --parents build.sh config debian src), glob('*.c'), $build, $copy);

sub module_with ($file, $right, $wrong) {
    my $source = read_file($file);

    write_file("$copy/$file", $source =~ s/\Q$right/$wrong/r);
    read_file("$copy/$file") ne $source or croak "$file no longer has: $right";
    run("$copy/build.sh");
    write_file("$copy/$file", $source);

    return "$copy/$build/objs/" . ($module =~ s{.*/}{}r);
}

sub needs_ok ($name, $scene, $objection, @flaw) {
    return subtest $name => sub {
        is_deeply [$scene->()], [], 'with it, the history is sound';

        local $ENV{SCRUBBE_MODULE} = module_with(@flaw);
        like join("\n", $scene->()), $objection, 'without it, the checker objects';
    };
}

my %ONE_CHANGE = (kinds => ['revoke'], quotas => 0, quiet => 1);
my $TOO_LATE   = qr/revoke: the old state on gateway 0 after the acknowledgement/;

sub change () { return Scrubbe::Fleet->new(term => '4s')->round(%ONE_CHANGE, changes_on => 2) }

sub quotas () { return Scrubbe::Fleet->new(term => '4s')->round(kinds => [], quiet => 1) }

sub behind_relay (%redis) {
    my $redis = Scrubbe::Redis->new(%redis);
    my $relay = Scrubbe::Relay->new($redis);

    return (Scrubbe::Fleet->new(term => '4s', redis => $redis, own => [{ redis => $relay, workers => 1 }]), $redis, $relay);
}

# Gateway 0 is cut off without knowing it, while Redis comes back without the lease's mark.
sub lost_mark () {
    my ($fleet, $redis, $relay) = behind_relay(config => 'appendonly no');

    return $fleet->round(
        %ONE_CHANGE,
        changes_on => 1,
        take_lease => sub ($subject) { $redis->command('SAVE'); $fleet->take_lease(0, $subject) },
        break      => sub { $relay->freeze; $redis->crash; $redis->start },
        excused    => [503],

        # Its one worker takes requests in order, so it has then seen those after the change.
        mend => sub { $fleet->gateway(0)->get('/metrics'); $relay->thaw });
}

sub slow_grant () {
    my ($fleet, undef, $relay) = behind_relay();

    # So that the verdict's lease alone decides.
    $fleet->gateway(0)->reload(locations => 'scrubbe_limit off;' . $fleet->gateway(0)->{locations});

    return $fleet->round(
        %ONE_CHANGE,
        changes_on => 2,
        take_lease => sub ($subject) { $relay->spoil(qr/lent\t[1-9]/, trickle => 2); $fleet->take_lease(0, $subject) });
}

needs_ok "a change's wait", \&change, $TOO_LATE,
  'src/api/answer.c', 'call->store->leases_end <= held.since', 'true';

needs_ok 'its wait after a new connection', \&lost_mark, $TOO_LATE,
  'src/store/script.c', 'scrubbe_steady_time() + scrubbe_lease_outlast(term)', '0';

needs_ok 'a term that begins before the question', \&slow_grant, $TOO_LATE,
  'src/store/lease_orders.c', 'ngx_min(lifetime, scrubbe_leases->term)', 'lifetime + scrubbe_steady_time() - order->began';

needs_ok "a request's wait for units", \&quotas, qr/hoarded: refused early/,
  'src/store/lease_wait.c', 'wait->units_due < 0', 'true';

needs_ok 'counting units at the grant', \&quotas, qr/over the limit/,
  'src/store/scripts/lib/lending.lua', 'item.counted + item.units)', 'item.counted)';

done_testing;
