# Signing a browser in to a service, behind ./build.sh protect.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Console;
use Scrubbe::Protect;

sub page_of ($request) {
    my $who = $request->header('X-Scrubbe-Email') // 'nobody';

    return (
        headers => ['Content-Type' => 'text/html', 'Cache-Control' => 'no-store'],
        body    => '<link rel="icon" href="data:,"><h1>' . $request->method . " by $who</h1>");
}

my $service   = Scrubbe::Upstream->new(respond => \&page_of);
my $elsewhere = Scrubbe::Upstream->new(respond => \&page_of);
my $gateway   = Scrubbe::Protect->new($service->address);
my $api       = $gateway->console;
my $user      = $api->create_user(roles => ['USER']);
my $browser   = Scrubbe::Console->new($gateway, '');

sub encoded ($text) { return $text =~ s/(\W)/sprintf '%%%02X', ord $1/ger }

sub is_at_service ($name) { return $browser->shows(h1 => qr/\AGET by \Q$user->{email}\E\z/, $name) }
sub is_at_form    ($name) { return $browser->shows(h1 => qr/\ASign in\z/,                   $name) }

sub stored () { return $browser->run('return localStorage.length + sessionStorage.length + document.cookie') }

# The test signs in more often than one IP address may.
sub sign_in () {
    $api->admin(DELETE => 'limits/auth/127.0.0.1');
    return $browser->sign_in($user);
}

sub end_sessions () { return $api->admin(POST => "users/$user->{id}/logout") }

subtest 'a deep link' => sub {
    my $link = '/reports/a%2Fb?q=x%26y+z&next=1#/part?token=2';

    $browser->visit($link);
    is_at_form 'leads to the sign-in page';
    unlike $browser->text, qr/Create an account/, 'which offers nothing that is off';
    $browser->looks_right('login-page');
    is scalar $service->take, 0, 'the service got nothing';

    sign_in();
    is_at_service 'and after one sign-in, back';
    is $browser->url, $gateway->url($link), 'with its query and fragment';
    is $service->last_request->header('Cookie'), undef, 'the service gets no cookie';
    is stored(), '0', 'and its scripts find nothing in the browser';
};

subtest 'the sign-in page, opened with a good cookie' => sub {
    $browser->visit('/.scrubbe/');
    $browser->shows(main => qr/signed in as \Q$user->{email}/, 'says who is signed in');
    $browser->looks_right('signed-in');

    $browser->click('Sign out');
    is_at_form 'and signs out';

    sign_in();
    $browser->click('Continue');
    is_at_service 'without "next", it signs in all the same';
    is stored(), '0', 'and stores no token';
};

subtest 'two tabs, and a revoked session' => sub {
    end_sessions();
    $service->take;
    $browser->reload;
    is_at_form 'a revoke stops the next request';
    is scalar $service->take, 0, 'which the service did not get';

    my $first = $browser->tab;

    $browser->new_tab;
    $browser->visit('/second#/register');
    sign_in();
    is_at_service 'the second tab signs in';
    is $browser->url, $gateway->url('/second#/register'), "with a fragment like one of the page's own";

    $browser->switch_to($first);
    $browser->click('Continue');
    is_at_service 'and the first needs no password';
};

my $SUBMIT = <<'END';
    const form = Object.assign(document.createElement('form'),
        { method: 'post', action: arguments[0], enctype: 'text/plain' });
    form.append(Object.assign(document.createElement('input'), arguments[1]));
    document.body.append(form);
    form.submit();
END

my $CONNECT = <<'END';
    return new Promise(done => { new WebSocket(arguments[0]).onclose = () => done(true); });
END

subtest 'another site' => sub {
    my $socket_url = $gateway->url('/live') =~ s/http/ws/r;

    # Another port is the same site to a browser, so it gets the cookie along.
    for my $origin (map { "http://$_:" . $elsewhere->port } qw(127.0.0.1 other.test)) {
        $service->take;
        $browser->go_to($origin);
        $browser->run($CONNECT, $socket_url);
        $browser->run($SUBMIT, $gateway->url('/delete'), {});
        $browser->shows(body => qr/"success": ?false/, "$origin cannot post a form");
        is scalar(grep { $_->uri ne '/favicon.ico' } $service->take), 0, 'or open a WebSocket';
    }

    like $gateway->access_log, qr{"$_" 403 cross_site}, "$_ had the cookie" for 'GET /live', 'POST /delete';

    my $intruder = $api->create_user;
    my $body     = to_json({ %$intruder{qw(email password)}, cookie => \1 }) =~ s/[}]\z/, "x": "/r;

    $browser->go_to('http://other.test:' . $elsewhere->port);
    $browser->run($SUBMIT, $gateway->url('/.scrubbe/auth/login'), { name => $body, value => '"}' });
    $browser->shows(body => qr/cannot sign this browser in/, 'or sign the browser in as someone else');

    $browser->visit('/');
    $browser->run($CONNECT, $socket_url);
    is $service->last_request->header('Upgrade'), 'websocket', "the service's own page opens a WebSocket";
    $browser->run($SUBMIT, '/delete', {});
    $browser->shows(h1 => qr/POST by \Q$user->{email}/, 'and posts its form');
};

subtest 'a "next" that points elsewhere is not followed' => sub {
    my ($other, $own) = ($elsewhere->address, '127.0.0.1:' . $gateway->port);
    my @spellings = (
        "http://$other/", "//$other", "///$other", "/\\$other", "\\\\$other", "\\/$other", "/\t/$other",
        "/\n/$other", " //$other", "\x01//$other", "HTTP://$other", "http:\\\\$other", "https:$other",
        "http://$own\@$other/", "//other.test:" . $gateway->port, "https://$own/",
        'javascript:alert(1)', "java\nscript:alert(1)", 'data:text/html,x', "blob:http://$own/x", 'http://',
    );

    for my $next (@spellings) {
        end_sessions();
        $browser->visit('/.scrubbe/?next=' . encoded($next));
        $elsewhere->take;
        sign_in();
        $browser->shows(h1 => qr/You are signed in/, encoded($next));
        is_deeply [$browser->run('return document.querySelector("main a").href'), scalar $elsewhere->take],
          [$gateway->url('/'), 0], 'and is not linked to';
    }

    end_sessions();
    $browser->visit("//$other/");
    sign_in();
    is_at_service 'a path that looks like a host';
    is $browser->url, $gateway->url("//$other/"), 'stays a path';
};

subtest 'the console, on its own port' => sub {
    $browser->go_to($api->url('/'));
    $browser->shows(main => qr/signed in as \Q$user->{email}\E.*Open the console/, 'knows the cookie');
    $browser->errors;    # the refusals of the tests above
    $browser->looks_right('console-with-cookie');
    $browser->click('Sign out');
    is_at_form 'and signs it out';

    sign_in();
    $browser->shows(h1 => qr/API keys/, 'it finds its APIs');
    $browser->visit('/');
    is_at_service 'its sign-in opens the service too';
    is stored(), '0', 'whose scripts cannot reach its tokens';

    $browser->go_to($api->url('/console/'));
    $browser->click('Sign out');
    is_at_form 'its sign-out';
    $browser->visit('/');
    is_at_form 'closes the service too';
};

subtest 'a domain, on plain HTTP, with the console as the login page' => sub {
    my $hosts = Scrubbe::Gateway->new(example => 1, upstream => $service,
        http => 'scrubbe_session on domain=site.test login=http://id.site.test:%PORT%/console/;');
    my $url_of = sub ($host, $path) { "http://$host:" . $hosts->port . $path };

    $user = $hosts->create_user;
    $browser->go_to($url_of->('app.site.test', '/a?b'));
    $browser->sign_in($user);
    is_at_service 'one host signs in for another';
    is $browser->url, $url_of->('app.site.test', '/a?b'), 'and sends the browser back';

    for my $host (qw(othersite.test site.test.other.test)) {
        $browser->go_to($url_of->('id.site.test', '/console/?next=' . encoded($url_of->($host, '/'))));
        $browser->shows(h1 => qr/You are signed in/, "$host is outside it");
        is $browser->run('return document.querySelector("main a").host'), 'id.site.test:' . $hosts->port, 'and not linked to';
    }

    is stored(), '0', 'the console has stored no token';

    $browser->go_to($url_of->('other.test', '/console/?next=/'));
    $browser->sign_in($user);
    $browser->shows('[role=alert]' => qr/not kept the session cookie/, 'a host outside the domain says what is wrong');

    $hosts->reload(http => '');
    $browser->reload;
    $browser->shows('[role=alert]' => qr/scrubbe_session on/, 'and so does a gateway with sessions off');
};

done_testing;
