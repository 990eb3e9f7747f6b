# GET users?search= and ?type= in the admin API.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Encode     qw(encode);
use List::Util qw(max sum0 uniq);

use Scrubbe::Http2;
use Scrubbe::Transfer qw(import_file json_lines many_users);

my $gateway = Scrubbe::Gateway->new(log_level => 'notice', locations => 'location = /turn { scrubbe_auth off; return 204; }');

sub escaped ($text) { return encode('UTF-8', $text) =~ s/([^\w])/sprintf '%%%02X', ord $1/gaer }

sub pages ($query) {
    my @pages;

    while (!@pages || defined $pages[-1]{nextCursor}) {
        my $cursor = @pages ? $pages[-1]{nextCursor} : '';
        push @pages, $gateway->admin(GET => "users?$query&cursor=$cursor")->data // BAIL_OUT('no page');
    }
    return @pages;
}

sub ids_in (@pages) { return [sort { $a cmp $b } uniq map { $_->{id} } map { $_->{items}->@* } @pages] }

import_file($gateway, json_lines(
    { id => 'ada',     email => 'countess+math@example.org', firstName => 'Ada', lastName => 'Lovelace', roles => 'VIEWER' },
    { id => 'Legacy-7', email => "\x{e9}lodie\@example.net", lastName => "Stra\x{df}e" },
    { id => 'greek',   email => 'g@example.net', firstName => "\x{39f}\x{3b4}\x{3c5}\x{3c3}\x{3c3}\x{3ad}\x{3b1}\x{3c2}" },
    { id => 'turkish', email => 't@example.net', firstName => "\x{130}pek", lastName => "I\x{15f}\x{131}k" },
    { id => 'job',     type  => 'service', name => "Nightly \x{411}\x{44d}\x{43a}\x{430}\x{43f} 100%" },
));

for my $case (
    ['part of an email',          'TESS',                   'ada'],
    ['with its plus',             'ss+ma',                  'ada'],
    ['a whole name',              ' ada LOVE ',             'ada'],
    ['part of an id',             'gacy-',                  'Legacy-7'],
    ['an accent',                 "\x{c9}LODIE",            'Legacy-7'],
    ['one that is not composed',  "e\x{301}lodie",          'Legacy-7'],
    ['a sharp s',                 'STRASSE',                'Legacy-7'],
    ['a sigma at the end',        "\x{394}\x{3a5}\x{3a3}",  'greek'],
    ['each Turkish i',            "ipek \x{131}\x{15e}IK",  'turkish'],
    ["a service account's name",  "\x{431}\x{42d}\x{41a}",  'job'],
    ['a percent sign',            '%',                      'job'],
    ['several users',             '.NET',                   qw(Legacy-7 greek turkish)],
    ['no pattern',                'a.*'],
    ['no role',                   'viewer'],
    ['nothing across two fields', 'org ada'],
  )
{
    my ($name, $text, @ids) = @$case;
    is_deeply ids_in(pages('search=' . escaped($text))), \@ids, $name;
}

is_deeply ids_in(pages('search=Ada+Lovelace')), ['ada'], 'a space as forms send it';
is_deeply ids_in(pages("search=$_")), ['ada'], "a plus in $_" for qw(ss+ma + %2B);
is scalar ids_in(pages('search='))->@*, 5, 'an empty search lists everyone';
is_deeply $gateway->admin(GET => 'users?search=ada')->data,
  { items => [$gateway->admin(GET => 'users/ada')->data], nextCursor => undef }, 'users are shown whole';

is_failure $gateway->admin(GET => "users?search=$_"), 400, 'a bad search'
  for '%FF', 'a%09b', 'a%00', 'x' x 1025, 'ada&email=g@example.net';

subtest 'by type' => sub {
    my @people = qw(Legacy-7 ada greek turkish);

    for my $case (
        ['type=service',                     'job'],
        ['type=user',                        @people],
        ['type=user&limit=1',                @people],
        ['type=service&search=l',            'job'],
        ['type=user&search=nightly'],
        ['type=user&search=.org',            'ada'],
        ['type=user&email=g@example.net',    'greek'],
        ['type=service&email=g@example.net'],
      )
    {
        my ($query, @ids) = @$case;
        is_deeply ids_in(pages($query)), \@ids, $query;
    }

    is scalar ids_in(pages("type=$_"))->@*, 5, "type=$_ is ignored" for '', qw(robot Service users %FF %00);
};

subtest 'among many users' => sub {
    import_file($gateway, many_users(5000));

    is_deeply ids_in($gateway->admin(GET => 'users?search=USER4321@')->data), [4321], 'one call finds one';

    my @pages = pages('search=user12&limit=7');

    is_deeply ids_in(@pages), [sort grep { /\A12/ } 1 .. 5000], 'the pages have all who match';
    is max(map { scalar $_->{items}->@* } @pages), 7, 'up to the limit on each';
    cmp_ok max(map { length($_->{nextCursor} // '') } @pages), '<', 2000, 'and short cursors';

    is scalar ids_in(pages('search=example.com&limit=1000'))->@*, 5000, 'even where all match';

    import_file($gateway, json_lines(map { { id => "job$_", type => 'service', name => 'Job' } } 1 .. 4));

    is_deeply [map { scalar $_->{items}->@* } pages('type=service&limit=2')], [2, 2, 1], 'service accounts fill their pages';
    is scalar ids_in(pages('type=user&limit=1000'))->@*, 5004, 'and the people are the rest';
};

subtest 'a client that hangs up ends the scan' => sub {
    my $redis = $gateway->redis;
    my @nodes = $redis->can('nodes') ? $redis->nodes : $redis;
    my $scans = sub () { sum0 map { $_->command(qw(INFO commandstats)) =~ /cmdstat_scan:calls=(\d+)/ } @nodes };
    my $gone  = sub () { scalar(() = $gateway->access_log =~ /^GET \S+ 499/mg) };
    my $admin = $gateway->signed_in_user(roles => ['ADMIN']);

    for my $case (
        ['during a search',          'search=nobody', key    => $gateway->admin_key],
        ['during a listing by type', 'type=service',  key    => $gateway->admin_key],
        ['during its check',         'search=nobody', bearer => $admin->{accessToken}],
      )
    {
        my ($name, $query, @credential) = @$case;
        my ($scanned, $ended) = ($scans->(), $gone->());

        $redis->freeze;
        my $connection = $gateway->begin(GET => "/api/v1/admin/users?$query", @credential);

        # nginx has dealt with the earlier event once it has answered this.
        $gateway->get('/turn');
        $connection->disconnect;
        $gateway->get('/turn');
        $redis->thaw;

        wait_until 'the request has ended', sub { $gone->() > $ended };
        $gateway->admin(GET => 'users/ada');
        cmp_ok $scans->() - $scanned, '<=', 1, $name;
    }
};

subtest 'over HTTP/2' => sub {
    my $other  = $gateway->sibling(listen => 'http2');
    my $client = Scrubbe::Http2->new($other);
    my @search = (GET => '/api/v1/admin/users?search=nobody', headers => ['X-API-Key' => $other->admin_key]);

    $gateway->redis->freeze;
    $client->cancel($client->begin(@search));
    ok wait_until('it has ended', sub { $other->access_log =~ /^GET \S+ 499/m }), 'a cancelled search ends at once';
    $gateway->redis->thaw;

    is $client->request(@search)->{status}, 200, 'and the next one is answered';
};

done_testing;
