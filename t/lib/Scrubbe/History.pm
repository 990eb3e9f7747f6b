package Scrubbe::History;

# What clients in any process have sent and got, and whether that keeps the three
# guarantees of leases. It goes by the clients' own times alone: when each request
# started and ended, and when each change was sent and acknowledged.

use v5.36;

use Carp        qw(croak);
use List::Util  qw(any min uniq);
use Time::HiRes qw(CLOCK_MONOTONIC clock_gettime);

use Scrubbe::Util qw(from_json read_file temp_dir to_json write_file);

# No answer, and no Redis. Such a request may or may not have counted.
my %IS_UNDECIDED = (0 => 1, 503 => 1);

sub now () { return clock_gettime(CLOCK_MONOTONIC) }

sub new ($class) { return bless { journal => write_file(temp_dir() . '/history', '') }, $class }

# A request has subject, id, gateway, start, end, status and, for a subject that is
# changed, state ("old" or "new"). A change has subject, sent and acknowledged.
sub note ($self, %event) {
    open my $journal, '>>', $self->{journal} or croak "journal: $!";
    syswrite $journal, to_json(\%event) . "\n";
    close $journal or croak "journal: $!";
    return;
}

sub _events ($self) { return map { from_json($_) } read_file($self->{journal}) =~ /^(.*)\n/mg }

sub requests ($self) { return grep { $_->{start} } $self->_events }

sub _about_change ($change, @requests) {
    my @judged = grep { $_->{state} } @requests;
    my @after  = grep { $_->{start} > $change->{acknowledged} } @judged;

    return (
        (map { "the old state on gateway $_->{gateway} after the acknowledgement" }
              grep { $_->{state} eq 'old' } @after),
        (map { "the new state on gateway $_->{gateway} before the change" }
              grep { $_->{state} eq 'new' && $_->{end} < $change->{sent} } @judged),
        (map { "status $_->{status}" } grep { !$_->{state} && !$IS_UNDECIDED{ $_->{status} } } @requests),
        @after ? () : 'no answer after the change',
    );
}

# By the first refusal's end, all of the quota has to be with requests that had started.
sub _about_quota ($limit, $lost, @requests) {
    my $passed  = grep { $_->{status} == 200 } @requests;
    my $refusal = min map { $_->{end} } grep { $_->{status} == 429 } @requests;

    return 'the limit was never reached' if !$refusal;

    my $counted = grep { $_->{status} != 429 && $_->{start} < $refusal } @requests;

    return (
        $passed > $limit          ? 'over the limit' : (),
        $counted < $limit - $lost ? 'refused early'  : (),
        map { "status $_" } grep { $_ != 200 && $_ != 429 && !$IS_UNDECIDED{$_} } map { $_->{status} } @requests,
    );
}

# Returns what is wrong, as "SUBJECT: FAULT". Options:
#
#   limits     { SUBJECT => LIMIT }
#   lost       the part of a limit that gateways which died or were cut off may have held
#   excused    which of the statuses 0 and 503 a fault may have caused
#   passed_on  the ids of the requests that the upstream got
sub objections ($self, %option) {
    my %passed_on = map { $_ => 1 } @{ $option{passed_on} };
    my (%requests, @objections);

    my $object = sub ($subject, @faults) { push @objections, map { "$subject: $_" } @faults };

    for my $request ($self->requests) {
        my ($subject, $status) = @$request{qw(subject status)};

        push @{ $requests{$subject} }, $request;
        $object->($subject, "status $status")
          if $IS_UNDECIDED{$status} && !any { $_ == $status } @{ $option{excused} // [] };
        $object->($subject, 'a refused request reached the upstream')
          if $status >= 400 && $passed_on{ $request->{id} };
    }

    $object->($_->{subject}, _about_change($_, @{ $requests{ $_->{subject} } }))
      for grep { $_->{sent} } $self->_events;

    for my $subject (keys %{ $option{limits} }) {
        my $limit = $option{limits}{$subject};

        $object->($subject, _about_quota($limit, $limit * ($option{lost} // 0), @{ $requests{$subject} }));
    }

    my @sorted = sort(uniq(@objections));
    return @sorted;
}

1;
