thinwire(1) "hempd @VERSION@"

# NAME

thinwire - reach a site over a slow, noisy serial line

# SYNOPSIS

*thinwire ip* [*--mode* 1|2] *--tun* _NAME_ [_OPTION_]... _DEVICE_

*thinwire gateway* [_OPTION_]... _DEVICE_...

*thinwire client* [_OPTION_]... _DEVICE_

*thinwire list* _DEVICE_

*thinwire drop* _DEVICE_ _ID_|*all*

# DESCRIPTION

*thinwire* runs one end of a serial line by RFC 914. Pair *ip* with *ip*, or a
*client* with a *gateway*. It locks the device, sets it to raw 8N1 with no flow
control, and restores it on exit. It stays in the foreground and logs to
standard error.

Damaged frames are sent again. Connections survive a cable that is unplugged
for up to five minutes, and the link comes back by itself when either end
restarts. The line is neither encrypted nor authenticated.

# OPTIONS

*--baud* _N_
	The speed of the device. The default is 9600.

*--check* crc|xor
	What guards each frame: a CRC-32, which is the default, or the checksum
	of the memo, which passes one damaged frame in 256. Both ends must agree.

*-h*, *--help*, *-V*, *--version*
	Print a summary or the version, and exit.

## ip

Carries IP packets between two TUN interfaces. Making one takes root or
CAP_NET_ADMIN.

*--mode* 1|2
	Thinwire I, which sends how each packet differs from the last, or Thinwire
	II, which compresses TCP and UDP headers and is the default.

*--tun* _NAME_
	The interface. One that does not exist is made and brought up.

*--address* _ADDR_/_BITS_
	Gives the interface an address. It may repeat, with one for IPv4 at most.

*--mtu* _N_
	Sets its MTU. A new interface has 1280, the least that IPv6 accepts.

## gateway

Opens connections for the client on each of its lines.

*--allow* _PREFIX_
	Where the gateway may connect and listen, and whom it accepts. It may
	repeat. With none, only loopback is allowed. A name is checked by the
	addresses that it resolves to.

## client

Offers those connections to other programs. Each option may repeat. _ADDR_
defaults to 127.0.0.1, and an IPv6 address goes in brackets.

*--socks* [_ADDR_:]_PORT_
	A SOCKS5 proxy, with no authentication.

*--forward* [udp:][_ADDR_:]_PORT_:_HOST_:_PORT_
	Listens here, and connects from the gateway to _HOST_.

*--reverse* [udp:][_ADDR_:]_PORT_:_HOST_:_PORT_
	Listens on the gateway, and connects from here to _HOST_. The gateway must
	allow both _ADDR_ and each sender.

## list, drop

*list* shows the connections of the client or gateway that runs on _DEVICE_.
*drop* resets one of them at both ends, or all but the listeners, and discards
what it has yet to send. Both are for root and for the user who runs that end.
For a link that *hempd*(8) runs, use *hempctl get thinwire.connections*.

# SIGNALS

SIGUSR1 logs the counters of each line. SIGTERM, SIGINT and SIGHUP tell the
other end, restore the device and exit.

# EXIT STATUS

0 after a signal. 1 if the device is locked, or a port or the interface cannot
be opened. 2 for wrong usage, or a device that is missing or unusable.

*list* and *drop* give 0 on success, 1 if they are refused, and 3 if no
*thinwire* runs on the device.

# EXAMPLES

Log in to a site, with the first command run there:

```
thinwire gateway /dev/ttyS0
thinwire client --forward 2222:127.0.0.1:22 /dev/ttyUSB0 &
ssh -p 2222 127.0.0.1
```

Bring the traps that a site sends to its own port 1162 to snmptrapd here:

```
thinwire client --reverse udp:1162:127.0.0.1:162 /dev/ttyUSB0
```

# SEE ALSO

*hempd.conf*(5), *hempctl*(1)
