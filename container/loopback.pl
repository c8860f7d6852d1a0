# Puts services on the sandbox's own loopback: `loopback.pl PORT:HOST:TARGET...`. Prints each port that it has taken, and
# then goes on in the background. This needs nothing beyond perl-base.
use strict;
use Socket qw(:addrinfo SOCK_STREAM SOMAXCONN IPPROTO_TCP TCP_NODELAY);

my @listeners = map { listen_for(split /:/) } @ARGV;
exit if fork;
open STDOUT, '>', '/dev/null';
$0 = 'runner: services on the loopback';
$SIG{CHLD} = $SIG{PIPE} = 'IGNORE';

sub address_of {
    my ($error, $found) = getaddrinfo(@_, { socktype => SOCK_STREAM });
    return if $error;
    socket my $socket, $found->{family}, SOCK_STREAM, 0 or return;
    return ($socket, $found->{addr});
}

# `localhost` may mean either loopback, and a container may have no IPv6.
sub listen_for {
    my ($port, @service) = @_;
    return map {
        my ($socket, $address) = address_of($_, $port);
        my $listens = $socket && bind($socket, $address) && listen($socket, SOMAXCONN);
        print "$port\n" if $listens;
        $listens ? { socket => $socket, service => \@service } : ();
    } '127.0.0.1', '::1';
}

# Each direction has a process of its own, so that neither can hold up the other.
sub carry {
    my ($client, $service) = @_;
    my ($server, $address) = address_of(@$service);
    return unless $server and connect $server, $address;
    setsockopt $_, IPPROTO_TCP, TCP_NODELAY, 1 for $client, $server;
    my ($from, $to) = (fork // return) ? ($client, $server) : ($server, $client);
    while (sysread $from, my $bytes, 65536) {
        while (length $bytes) {
            my $count = syswrite $to, $bytes;
            return shutdown $from, 2 unless defined $count;
            substr $bytes, 0, $count, '';
        }
    }
    shutdown $to, 1;
}

while (@listeners) {
    my $readable = '';
    vec($readable, fileno $_->{socket}, 1) = 1 for @listeners;
    next if select($readable, undef, undef, undef) < 1;
    for my $listener (grep { vec $readable, fileno $_->{socket}, 1 } @listeners) {
        accept my $client, $listener->{socket} or next;
        next if fork // 1;
        close $_->{socket} for @listeners;
        carry($client, $listener->{service});
        exit;
    }
}
