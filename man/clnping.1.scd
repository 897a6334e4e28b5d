clnping(1) "hempd @VERSION@"

# NAME

clnping - send CLNP echo requests to an OSI system

# SYNOPSIS

*clnping* [*-H* _host_ | *-S* _socket_ | *-I* _interface_ *-a* _own-nsap_] [_option_]... _target_

# DESCRIPTION

*clnping* is the ping of RFC 1574. It prints each round trip, each error code
in hex and in words, and at the end the loss and the minimum, mean and maximum
delay. An error report from the target itself counts as a sign of life, since a
system without echo answers so. Late and duplicate replies are marked and
counted apart.

_target_ is an NSAP, with dots anywhere or none and perhaps 0x in front, or a
name from an OSI hosts file or DNS.

The local *hempd* sends the requests, unless an option names another place.

# OPTIONS

*-c* _count_
	Stop after this many requests. The default is to go on until Ctrl-C.

*-i* _seconds_
	The time between requests, from 1ms. The default is 1.

*-w* _seconds_
	Stop after this time.

*-t* _lifetime_
	The lifetime of each request, 1 to 255. The default is 64.

*-q*
	Print the summary alone.

*-s* _size_
	Octets of data, up to 65,000. The default is 56.

*-D*
	Forbid segmentation.

*-W* _seconds_
	How long to wait for each answer, up to 60. The default is 2.

*-n*
	Look up no names for addresses.

*--hosts* _file_
	Read names from this file before asking the agent or DNS.

*--json*
	Print one JSON object.

*-h*, *--help*, *-V*, *--version*
	List the options, or print the version.

# WHERE REQUESTS ARE SENT FROM

*-S* _socket_
	The agent at this control socket.

*-H* _host_[:_port_]
	The agent on this host. It needs write access, from *--key-file* _file_ or
	*--password-file* _file_. These, *--udp* and *--agent-timeout* are as in
	*hempctl*(1).

*-I* _interface_ *-a* _own-nsap_
	No agent: the program is an end system with this address while it runs.
	This needs CAP_NET_RAW. It first waits for a router's hello, or for the
	target to answer on the link.

*--router-wait* _seconds_
	With *-I*, how long to wait for that. The default is 15. The program then
	says that no router was heard, and sends to all end systems. With 0 it does
	so at once.

*-G*, *--gateway* _mac_
	With *-I*, send through the router that has this MAC address, and wait for
	no hello.

# EXIT STATUS

*0*
	The target showed life.

*1*
	It did not, or the agent refused.

*2*
	The command line, a file, the target's name or the interface is wrong.

*3*
	The agent cannot be reached.

# FILES

_@sysconfdir@/hempd/osi-hosts_
	The default hosts file. Each line is an NSAP and its names.

# SEE ALSO

*clntrace*(1), *hempctl*(1), *hempd*(8), *hempd.conf*(5)
