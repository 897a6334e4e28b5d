/* The well-known ports of RFC 862 and RFC 863. */
#ifndef BASE_PORTS_H
#define BASE_PORTS_H

#define ECHO_PORT 7
#define SINK_PORT 9

#endif
