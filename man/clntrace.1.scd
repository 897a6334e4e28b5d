clntrace(1) "hempd @VERSION@"

# NAME

clntrace - show the CLNP routers on the way to an OSI system

# SYNOPSIS

*clntrace* [*-H* _host_ | *-S* _socket_ | *-I* _interface_ *-a* _own-nsap_] [_option_]... _target_

# DESCRIPTION

*clntrace* is the traceroute of RFC 1574. It sends echo requests with lifetime
1, 2, 3 and so on. For each it prints the title of the system that answered,
the round trip, and any error code in hex and in words. A star stands for no
answer. A late or duplicate reply has a line of its own.

The trace ends when the target answers, or at error 0x80, 0x81 or 0xb0. With
*-g* it also ends at 0x92 or 0x93. After any other error but an expired
lifetime, at least one more request goes to that hop.

# OPTIONS

*-m* _max_
	Give up after this many hops, up to 255. The default is 30.

*-q* _tries_
	Requests for each hop, up to 10. The default is 3.

*-g* _via_
	Go by way of this system, as a partial source route. Give it up to 8 times.
	With the sender as _target_, this traces the way there and back.

*-s*, *-D*, *-W*, *-n*, *--hosts*, *--json*, the options that say where requests
are sent from, and _target_ are as in *clnping*(1). With *-I*, where no router
is heard, there is no trace.

# EXIT STATUS

*0*
	The target was reached.

*1*
	It was not, or the agent refused.

*2*
	The command line, a file, the target's name or the interface is wrong.

*3*
	The agent cannot be reached.

# SEE ALSO

*clnping*(1), *hempctl*(1), *hempd*(8)
