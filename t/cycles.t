# t/lint/cycles tells layered object files from those that depend on each other.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Process;

# Compiles each { NAME => SOURCE }, and returns the linter's status and output.
sub lint (%sources) {
    my $dir = temp_dir();

    for my $name (keys %sources) {
        my ($status, $output) = Scrubbe::Process->run(
            ['cc', '-c', '-o', "$dir/$name.o", write_file("$dir/$name.c", $sources{$name})]);
        BAIL_OUT $output if $status;
    }
    return Scrubbe::Process->run(['t/lint/cycles', map { "$dir/$_.o" } sort keys %sources]);
}

my %layers = (
    top    => 'int middle(void); int limit = 1; int top(void) { return middle(); }',
    middle => 'int bottom(void); int middle(void) { return bottom(); }',
    bottom => 'int bottom(void) { return 0; }',
);

is((lint(%layers))[0], 0, 'layers pass');

for my $case (
    ['a function', 'int top(void); int bottom(void) { return top(); }'],
    ['a variable', 'extern int limit; int bottom(void) { return limit; }'])
{
    my ($status, $output) = lint(%layers, bottom => $case->[1]);

    isnt $status, 0, "a cycle through $case->[0] fails";
    is_deeply [sort $output =~ /(\w+)[.]o$/mg], [qw(bottom middle top)], 'and names its files';
}

done_testing;
