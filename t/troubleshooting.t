# docs/troubleshooting.md has every word of $scrubbe_status, with its status.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

my %IMPLIED = (PASSES => '', REJECTS => 401);

my $source = read_file('src/gate/outcome.c');
my (%defined, $outcomes);

while ($source =~ /=\s+(PASSES|REJECTS|REFUSES)[(]\s*"(\w+)"(?:,\s*(\d+))?/g) {
    $defined{$2} = $3 // $IMPLIED{$1};
    $outcomes++;
}

my ($enumeration) = read_file('src/gate/outcome.h') =~ /typedef enum(.*?)[}]/s;
is $outcomes, $enumeration =~ tr/,//, 'every outcome was found in the source';

my %documented = read_file('docs/troubleshooting.md') =~ /^[|] `(\w+)` [|] (\d*) ?[|]/mg;
is_deeply \%documented, \%defined, 'and the page has those, and no others';

done_testing;
