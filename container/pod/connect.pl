# What `kubectl exec` runs: joins its standard input and output to the agent's socket, until either side ends.
use strict;
use Socket qw(AF_UNIX SOCK_STREAM pack_sockaddr_un);

sub copy {
    my ($from, $to) = @_;
    while (sysread $from, my $bytes, 1 << 18) {
        substr $bytes, 0, syswrite($to, $bytes) // return, '' while length $bytes;
    }
}

socket my $agent, AF_UNIX, SOCK_STREAM, 0 or die "socket: $!\n";
connect $agent, pack_sockaddr_un('socket') or die "runner's agent does not answer: $!\n";
my $child = fork // die "fork: $!\n";
$child ? copy($agent, \*STDOUT) : copy(\*STDIN, $agent);
shutdown $agent, 2;
kill KILL => $child if $child;
wait;
