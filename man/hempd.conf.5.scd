hempd.conf(5) "hempd @VERSION@"

# NAME

hempd.conf - configuration of hempd

# DESCRIPTION

_@sysconfdir@/hempd/hempd.conf_ holds one directive a line. *#* starts a
comment, keywords ignore case, and a word in double quotes may hold spaces. With
an empty file the agent listens on its control socket alone.

An _addr_ is an IPv4 or IPv6 address; with a port, IPv6 is written
*[::1]:151*. A _prefix_ is an address with or without */*_bits_. Durations,
rates and sizes take suffixes, as in *250ms*, *10k* and *1Ki*.

*hempd -t* checks the file, and SIGHUP applies it. A change to *control*,
*state*, *user*, any *listen*, or another directive that opens a socket or a
device needs a restart, and the log says so.

# THE AGENT

*control* _path_
	The Unix socket for local managers. Its mode is 0660, and whoever may
	write to it controls the agent.

*state* _dir_
	Keep persistent jobs, the ids of declared jobs, managers' routes, standing
	alarms and the log of events there.

*user* _name_
	Drop root once the sockets are open.

# HEMP

*hemp listen* _addr_[:_port_]
	Answer on TCP and UDP; port 151. It may repeat.

*hemp password* read|write _word_
	A password, which crosses the network in the clear.

*hemp key* _name_ read|write _hex_
	A key of 32 octets for sealed messages, as *hempctl keygen* prints it.

*event to* _addr_[:_port_] [key _name_] [only _event_,...] [heartbeat _time_]
	Send events there over UDP, unicast or multicast; port 151. It may repeat.
	The events are reboot, stopping, jobStarted, jobDone, jobAborted, jobEnded,
	jobError, sessionChanged, routeChanged, thresholdCrossed, thresholdCleared,
	pathDown, pathUp, pathChanged, authenticationFailed and linkChanged.
	A heartbeat after
	that long a silence shows whether the last event was lost.

*event keep* _n_
	Keep the latest _n_ events of each kind for *hempctl log*; 10,000.

# SNMP

*snmp agentx* _path_
	Be a subagent of snmpd.

*snmp listen* _addr_[:_port_]
	Answer SNMP directly instead; port 161. It may repeat.

*snmp config* _line_
	A line of *snmpd.conf*(5) for that, such as *rocommunity*, *createUser* or
	*trap2sink*.

*snmp view* *disman*|*rttmon*
	Also show the named jobs in DISMAN-PING-MIB and DISMAN-TRACEROUTE-MIB, or
	the jobs in the IP SLA tables of CISCO-RTTMON-MIB. It may repeat.

*snmp osi master* _addr_[:_port_]
	As a subagent, pass requests that arrive over OSI to this snmpd.

*snmp osi relay* _addr_[:_port_] _nsap_
	Carry requests that arrive on this UDP port to the agent at that NSAP.

# HTTP

*http listen* _addr_[:_port_]
	Serve the status page and /metrics, read-only; port 8151. It may repeat.

*http allow* _prefix_
	Who may connect. It may repeat. The default is loopback alone.

*http host* _name_
	A name by which clients may call this host, beside its addresses and its own
	names. It may repeat.

*http tls* _certificate_ _key_
	Serve HTTPS with these PEM files.

*http password* _word_
	Ask for this password, with any user name.

# TEST TRAFFIC

*traf target* _prefix_
	Where jobs may send. It may repeat. The default is loopback alone.

*traf max-rate* _n_
	Packets a second over all jobs; 0 lifts the cap. The default is 100000.

*traf max-bit-rate* _n_
	Bits of payload a second over all jobs, such as 10M. There is no cap by
	default.

*traf max-history* _n_
	Rows of history over all jobs. The default is 1000000, less 9 for each job.

*traf ca* _file_
	A PEM file of authorities that HTTPS jobs trust, beside the system's. It may
	repeat.

*traf key* _name_ [hex] _secret_
	A key for STAMP and TWAMP. Jobs name it in *key*, and the STAMP reflector and
	the TWAMP server accept it. It may repeat.

*traf job* _name_ _host_ [_setting_ _value_]...
	A job that starts with the agent. *hempctl describe traf.jobs* lists the
	settings.

*traf list* _file_ [_setting_ _value_]...
	A job for each row of a CSV file, with the columns *name*, *host*, any
	setting, and *label.*_key_; or for each line of a plain list of hosts. The
	settings are the defaults. A relative _file_ is beside this one.

*traf mesh* _file_ [_setting_ _value_]...
	The same, less the rows that are this host.

*traf history* _age_ [_size_]
	How much history to keep in the state directory. The default is 400d and
	1Gi, and an age of 0 saves none.

*traf listen* _addr_[:_port_]
	Serve IEN 172 on TCP and UDP; port 51. It has no authentication.

*traf allow* _prefix_
	Who may use that port. It may repeat. The default is loopback alone.

*traf ports* _echo_ _sink_
	The ports that IEN 172 jobs send to. The default is 7 and 9.

*echo listen* _addr_[:_port_]++
*sink listen* _addr_[:_port_]++
*stamp listen* _addr_[:_port_]
	Be the far end of jobs; ports 7, 9 and 862. Each may repeat.

*stamp mode* stateful|stateless
	Whether the STAMP reflector numbers its own replies.

*stamp authentication* optional|required
	Whether it answers packets that are signed with no *traf key*.

*stamp cos* permit|deny
	Whether a sender may choose the DSCP of its replies.

*twamp listen* _addr_[:_port_]
	Serve TWAMP-Control; TCP port 862. It may repeat.

*twamp allow* _prefix_
	Who may connect, and send test packets; by default loopback. It may repeat.

*twamp ports* _low_-_high_
	The UDP ports of sessions; by default any from 1024 up.

*twamp modes* _mode_...
	Which of open, authenticated and encrypted to offer; by default all.

*twamp max-connections* _n_++
*twamp max-sessions* _n_
	How many there may be at once; 16384 of each.

*twamp max-rate* _n_++
*twamp max-session-rate* _n_
	Replies a second over all sessions and in one; 200000 and 20000. 0 lifts
	the cap.

*twamp idle* _time_
	When an idle session or connection is ended; 15m.

*echo reflect* _tun-name_
	Run IEN 172's raw echo on this TUN device.

# OSI

*osi address* _nsap_ interface _name_
	An address of this system. It may repeat.

*osi route* _prefix_|default via _nsap_ interface _name_ [metric _n_] [mac _address_]
	A static route. Give *mac* for a next hop that sends no hellos.

*osi forwarding* on|off
	Be a router or an end system. The default is off.

*osi hello-interval* _time_
	The time between ES-IS hellos, up to an hour. The default is 20s.

*osi holding-time* _time_
	How long neighbours keep a hello. The default is three intervals.

*osi suggested-interval* _time_
	The hello interval that a router asks of its end systems.

*osi redirect-time* _time_
	How long a router's redirects hold. The default is 60s.

*osi hosts* _file_
	Names for NSAPs.

*osi target* _prefix_
	Where CLNP jobs and probes may send. It may repeat.

*osi frr* [_pathspace_]
	Take routes from FRR's isisd.

*osi share-end-systems* on|off
	With *osi frr*, exchange end systems with the other hempd routers of the
	area. The default is on.

# SERIAL LINES

*thinwire ip* _options_ _device_++
*thinwire gateway* _options_ _device_...++
*thinwire client* _options_ _device_
	Run one end of a line, with the options of *thinwire*(1).

# EXAMPLE

Measure the path to a router every minute, and serve the results through snmpd:

```
user hempd
snmp agentx /var/agentx/master
traf target 192.0.2.1
traf job gateway 192.0.2.1 protocol stamp count 20 interval 1m
```

# SEE ALSO

*hempd*(8), *hempctl*(1), *thinwire*(1), and the manual in
_@datadir@/doc/hempd/docs_
