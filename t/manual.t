# docs/directives.md describes every directive as the source defines it, with an
# example that nginx accepts, and the manual's links lead somewhere.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use File::Basename qw(dirname);

my %CONTEXT_OF = (MAIN => 'http', SRV => 'server', LOC => 'location');
my $FENCED     = qr/^ *```.*?^ *```$/ms;

# { directive => 'http, server, location' }
sub contexts_in_source () {
    my $source  = read_file('ngx_http_scrubbe_module.c') =~ s/\\\n//gr;
    my %macros  = $source =~ /^#define (\w+)[(](.*)/mg;
    my ($table) = $source =~ /ngx_command_t \w+\[\] = [{](.*?)ngx_null_command/s;
    my %contexts;

    while ($table =~ /(\w+)[(]\s*"(\w+)"([^"]*?)(?=\w+[(]\s*"|\z)/g) {
        my ($name, $flags) = ($2, $macros{$1} // $3);

        $contexts{$name} = join ', ', map { $CONTEXT_OF{$_} // $_ } $flags =~ /\bNGX_HTTP_(\w+)_CONF\b/g;
    }

    is scalar keys %contexts, $table =~ tr/"// / 2, 'every directive was found in the source';
    return %contexts;
}

# Only "nginx -t" runs, so nothing connects to the hosts that a snippet names.
sub is_accepted ($block, $snippet, $name) {
    local $Test::Builder::Level = $Test::Builder::Level + 1;

    my %files = map { $_ => random_text(48) } $snippet =~ m{/etc/scrubbe/([\w.-]+)}g;
    my %in    = (http => '', server => '', $block => $snippet =~ s{/etc/scrubbe|/var/log/nginx}{%DIR%}gr);

    $in{http} .= "\nupstream app { server 127.0.0.1:%PORT%; }";
    $in{http} .= "\nscrubbe_jwt_key jwt.key;" if $snippet !~ /scrubbe_jwt_key/;
    $in{http} =~ s/listen 127[.]0[.]0[.]1:8080/'listen 127.0.0.1:' . free_port()/e;

    my ($passed, $output) = Scrubbe::Gateway->prepare(bare => 1, files => \%files, %in)->test_config;
    return ok($passed, $name) || diag $output;
}

# As GitHub makes them from headings.
sub anchors_of ($page) {
    my @headings = (read_file($page) =~ s/$FENCED//gr) =~ /^#+ (.+)/mg;
    my %seen;

    return map { $seen{$_}++ ? "$_-" . ($seen{$_} - 1) : $_ }
      map { lc(s/[^\w -]//gr) =~ tr/ /-/r } @headings;
}

sub resolves ($page, $link) {
    my ($path, $anchor) = split /#/, $link, 2;
    my $target = length $path ? dirname($page) . "/$path" : $page;

    return -e $target && (!defined $anchor || grep { $_ eq $anchor } anchors_of($target));
}

my %contexts = contexts_in_source();
my @names    = sort keys %contexts;
my $manual   = read_file('docs/directives.md');
my ($top)    = $manual =~ /\A(.*?)^## /ms;
my %sections = $manual =~ /^### (\w+)\n(.*?)(?=^#{2,3} |\z)/msg;

is_deeply [$top =~ /^[|] \[`(\w+)`\][(]#\1[)]/mg], \@names, 'the list at the top has them all, in order';
is_deeply [sort keys %sections], \@names, 'each has a section, and nothing else has';

for my $name (@names) {
    subtest $name => sub {
        my $section = $sections{$name} // '';
        my ($default, $context) =
          $section =~ /\A\n```\nSyntax:  $name [^;]+;\nDefault: (.+)\nContext: (.+)\n```\n/;
        my ($example) = $section =~ /^```nginx\n(.*?)^```/ms;
        my $block = $contexts{$name} eq 'http' ? 'http' : 'server';

        ok defined $context, 'starts with Syntax, Default and Context' or return;
        is $context, $contexts{$name}, 'the context is that of the source';

        is_accepted $block, $default, 'nginx accepts the default' if $default =~ /;\z/;

        like $example, qr/\b$name /, 'has an example' or return;
        is_accepted $block, $example, 'which nginx accepts';
    };
}

subtest 'the examples that raise a rate limit' => sub {
    for my $page (qw(README.md docs/rate-limiting.md)) {
        my ($example) = read_file($page) =~ /^```nginx\n(scrubbe_limit_group .*?)^```/ms;

        ok defined $example, "$page has one" or next;
        is_accepted http => $example, 'which nginx accepts';
    }
};

subtest 'relative links and their anchors' => sub {
    for my $page ('README.md', glob 'docs/*.md') {
        my @links = grep { !/\A\w+:/ } (read_file($page) =~ s/$FENCED//gr) =~ /\][(]([^)]+)[)]/g;

        is join(' ', grep { !resolves($page, $_) } @links), '', "none is broken in $page";
    }
};

done_testing;
