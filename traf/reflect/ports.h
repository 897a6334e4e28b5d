/* The well-known ports of RFC 862 and RFC 863. */
#ifndef TRAF_REFLECT_PORTS_H
#define TRAF_REFLECT_PORTS_H

#define ECHO_PORT 7
#define SINK_PORT 9

#endif
