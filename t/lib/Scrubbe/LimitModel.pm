package Scrubbe::LimitModel;

# One counter, by the plain definition of its kind: limit, and either window (in
# milliseconds, or day or month) or window and burst for GCRA. GCRA is in its
# textbook form, with a time of arrival. That is kept multiplied by the limit, so
# that it is a whole number.

use v5.36;

use List::Util  qw(max);
use POSIX       qw(ceil);
use Time::Local qw(timegm_posix);

my $DAY = 86_400_000;

sub new ($class, %definition) { return bless { used => 0, end => 0, arrival => 0, %definition }, $class }

sub limit     ($self)         { return $self->{limit} }
sub set_limit ($self, $limit) { return $self->{limit} = $limit }
sub capacity  ($self)         { return $self->{burst} // $self->{limit} }

sub _window_end ($self, $now) {
    my ($month, $year) = (gmtime $now / 1000)[4, 5];

    return $self->{end}                  if $now < $self->{end};
    return $now - $now % $DAY + $DAY     if $self->{window} eq 'day';
    return $now + $self->{window}        if $self->{window} ne 'month';
    return 1000 * timegm_posix(0, 0, 0, 1, ($month + 1) % 12, $year + ($month == 11));
}

sub _ahead ($self, $now) { return max 0, $self->{arrival} - $now * $self->{limit} }

sub used ($self, $now) {
    return ceil($self->_ahead($now) / $self->{window}) if $self->{burst};
    return $now < $self->{end} ? $self->{used} : 0;
}

sub remaining ($self, $now)        { return max 0, $self->capacity - $self->used($now) }
sub fits      ($self, $now, $cost) { return $self->used($now) + $cost <= $self->capacity }

sub take ($self, $now, $cost) {
    if ($self->{burst}) {
        $self->{arrival} = $now * $self->{limit} + $self->_ahead($now) + $cost * $self->{window};
    }
    elsif ($cost > 0) {
        @$self{qw(used end)} = ($self->used($now) + $cost, $self->_window_end($now));
    }
    return;
}

# In seconds, for a cost that does not fit now; undef if it never will.
sub wait_for ($self, $now, $cost) {
    return undef if $cost > $self->capacity;    ## no critic (ExplicitReturnUndef)
    return ceil(($self->{end} - $now) / 1000) if !$self->{burst};

    my $excess = $self->_ahead($now) + ($cost - $self->{burst}) * $self->{window};
    return ceil($excess / $self->{limit} / 1000);
}

1;
