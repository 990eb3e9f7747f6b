package Bench::Report;

# Medians over rounds, and Markdown tables. A series is a list of results.

use v5.36;

use Exporter qw(import);

our @EXPORT_OK = qw(figure ratio table target);

# The least, the median and the greatest.
sub _summary (@values) {
    my @sorted = sort { $a <=> $b } @values;
    return ($sorted[0], ($sorted[$#sorted / 2] + $sorted[@sorted / 2]) / 2, $sorted[-1]);
}

sub _ratios ($series, $base, $field) {
    return _summary(map { $series->[$_]{$field} / $base->[$_]{$field} } 0 .. $#$series);
}

sub figure ($series, $field, $format) {
    my (undef, $median) = _summary(map { $_->{$field} } @$series);
    return $median ? sprintf $format, $median : '';
}

# Taken round by round, with its range.
sub ratio ($series, $base, $field) {
    return sprintf '%2$.2f (%1$.2f–%3$.2f)', _ratios($series, $base, $field);
}

sub target ($series, $base, $field, $most) {
    my (undef, $median) = _ratios($series, $base, $field);
    return ratio($series, $base, $field) . ($median <= $most ? '' : " **over $most**");
}

sub table ($title, $head, @rows) {
    say "### $title\n";
    say '| ' . join(' | ', @$_) . ' |' for $head, [('---') x @$head], @rows;
    say '';
    return;
}

1;
