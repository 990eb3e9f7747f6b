# Counts stay right across redirects, reloads and deleted users.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

my $GROUPS = <<'END';
    scrubbe_limit_group five     limit=5 window=1m;
    scrubbe_limit_group one      limit=1 window=1h;
    scrubbe_limit_group by_id    limit=1 window=1h key=$scrubbe_user_id;
    scrubbe_limit_group by_text  limit=1 window=1h key=user:${scrubbe_user_id}:;
    scrubbe_limit_group by_email limit=1 window=1h key=$scrubbe_email;
    scrubbe_limit_group tenant   limit=1 window=1h key=$arg_tenant;
END

my $gateway = Scrubbe::Gateway->new(
    http      => "$GROUPS scrubbe_limit_group failed_login limit=1 window=1h;",
    locations => <<'END' . join '', map { "location /$_ { scrubbe_limit $_; proxy_pass http://app; }\n" } qw(five one by_id by_text by_email tenant));
    location /trial    { scrubbe_limit five one; scrubbe_limit_dry_run on; try_files /none /five; }
    location /retrial  { scrubbe_limit five one; scrubbe_limit_dry_run on; try_files /none /dry; }
    location /dry      { scrubbe_limit five one; scrubbe_limit_dry_run on; proxy_pass http://app; }
    location /slots    { scrubbe_limit five email; proxy_pass http://app; }
END

sub bearer ($user = $gateway->signed_in_user) { return (bearer => $user->{accessToken}) }

sub count_of ($group, $user) { return $gateway->admin(GET => "limits/$group/$user->{id}")->data->{count} }

subtest 'a group that a dry run spared counts where it is enforced' => sub {
    my @bearer = bearer;

    $gateway->upstream->take;

    my @responses = map { $gateway->get('/trial', @bearer) } 1 .. 30;

    is_deeply count_statuses(@responses), { 200 => 5, 429 => 25 }, 'five of 30 pass';
    is scalar $gateway->upstream->take,           5,                  'and reach the upstream';
    is $responses[2]->header('RateLimit-Policy'), '5;w=60, 1;w=3600', 'each group is listed once';
    cmp_ok $responses[-1]->header('Retry-After'), '<=', 60, 'nobody is told to wait for the dry run';

    my $user = $gateway->signed_in_user;

    is $gateway->get('/retrial', bearer($user))->status, 200, 'two dry runs pass' for 1 .. 3;
    is count_of(five => $user), 1, 'and count what enforcing them would';
};

subtest 'a request that one group refuses uses no quota of another' => sub {
    my $user = $gateway->signed_in_user;
    my @from = (from => fresh_address());

    # In a Cluster, the counts of a user and of an IP address lie in two slots.
    is join(' ', map { $gateway->get('/slots', bearer($user), @from)->status } 1 .. 6), '200 200 200 429 429 429',
      'three are refused';
    is count_of(five => $user), 3, 'and leave no count';

    ok read_file($_) =~ /In\s+a\s+Cluster,\s[^.]*\sa\s+moment/, "$_ says that a Cluster counts them for a moment"
      for qw(README.md docs/directives.md);
};

subtest "a deleted user's id and email start afresh" => sub {
    my %same   = (id => 'reused', email => 'reused@example.com', password => 'the same password');
    my @paths  = qw(/one /by_id /by_text /by_email /tenant?tenant=reused);
    my $status = sub ($user) { return join ' ', map { $gateway->get($_, bearer($user))->status } @paths };
    my $first  = $gateway->signed_in_user(%same);

    $status->($first);
    is $status->($first), '429 429 429 429 429', 'the first user is over each limit';
    is join(' ', map { $gateway->auth(login => { %same, password => 'a guess' })->status } 1, 2), '401 429',
      'and locked out';

    $gateway->admin(DELETE => 'users/reused');
    is $status->($gateway->signed_in_user(%same)), '200 200 200 200 429',
      "the next has new counts, but for a tenant's of the same name";
};

subtest 'a window that is shortened' => sub {
    my $login  = sub ($user) { return $gateway->auth(login => { %$user{qw(email password)} }) };
    my $locked = sub {
        my $user = $gateway->signed_in_user;

        $gateway->auth(login => { %$user{email}, password => 'a guess' });
        $gateway->get('/one', bearer($user));
        return $user;
    };
    my @users = map { $locked->() } 1 .. 3;
    my @short = (http => ($GROUPS =~ s/1h/2s/r) . 'scrubbe_limit_group failed_login limit=1 window=2s;');
    my $other = $gateway->sibling(@short);

    $gateway->reload(http => "$GROUPS scrubbe_limit_group failed_login limit=1 window=10m;");

    my $refused = $login->($users[0]);

    is $refused->status, 429, 'keeps its count';
    cmp_ok $refused->header('Retry-After'), '<=', 600, 'for at most the new window';
    cmp_ok $gateway->admin(GET => "limits/failed_login/$users[1]{email}")->data->{reset}, '<=', 600,
      'as an admin sees too';

    my $waiting = $locked->();
    my $over    = precise_time + 2.1;

    $gateway->reload(@short)->reload;
    wait_until 'the new window has passed', sub { precise_time > $over };

    is $login->($waiting)->status, 200, 'and is over for one who waited, also after a further reload';
    is $gateway->get('/one', bearer($waiting))->status, 200, 'in any group';

    $refused = $other->get('/one', bearer($users[2]));
    is_deeply [$refused->status, $refused->header('Retry-After')], [429, 2],
      'a gateway that never had the longer window shortens it, and keeps the count';
};

done_testing;
