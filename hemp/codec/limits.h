/* The agent's limits on HEMP, in one table for all layers. docs/hemp.md lists them for managers. */
#ifndef HEMP_CODEC_LIMITS_H
#define HEMP_CODEC_LIMITS_H

#include "base/clock.h"

#define KIB ((size_t)1024)
#define MIB (1024 * KIB)

/* One request. */
#define LIMIT_REQUEST (256 * KIB)
#define LIMIT_NESTING 16 /* constructed items within an operand */
#define LIMIT_FILTER_TERMS 256
#define LIMIT_FILTER_DEPTH 10  /* terms within terms; each may take three levels of nesting */
#define LIMIT_FRAME_NESTING 64 /* in a whole request, which is refused before it has ended */
#define LIMIT_STACK 16
#define LIMIT_OPERATIONS 10000
#define LIMIT_COLUMNS 256          /* items in one entry of an operand */
#define LIMIT_CHANGED_ROWS 1000000 /* by one operation */
#define LIMIT_DATAGRAM_WORK 500000 /* rows that a request over UDP may look at */

/* Connections. One is unauthenticated until it has carried a request with a valid secret. */
#define LIMIT_CONNECTIONS 256 /* over TCP, and as many again on the control socket */
#define LIMIT_CONNECTIONS_OF_HOST 64
#define LIMIT_RESERVE 4               /* spare descriptors, for TCP and for control each */
#define LIMIT_UNAUTH_MEMORY (4 * MIB) /* input buffers of all unauthenticated connections */
#define LIMIT_UNAUTH_ERRORS 256       /* error replies in a row on one such connection */
#define LIMIT_REQUEST_TIME (10 * SECOND)
#define LIMIT_IDLE_TIME (300 * SECOND)
#define LIMIT_STALL_TIME (60 * SECOND) /* for which a manager may read none of a reply */
/* The same on a slow path, which may be shared, and moves in steps that are far apart. */
#define LIMIT_SLOW_STALL_TIME (300 * SECOND)

/* Replies. */
#define LIMIT_WHOLE_REPLY (256 * KIB) /* a longer one streams */
#define LIMIT_SPOOL (1024 * MIB)      /* on disk, for all sealed replies that stream */
#define LIMIT_CACHE (4 * MIB)         /* cached UDP replies, for reads and changes each */
#define LIMIT_REPEATED (512 * KIB)    /* octets sent again for one UDP request */

/* Secrets. */
#define LIMIT_CREDENTIALS 256 /* passwords and keys */
#define LIMIT_SEEN 65536      /* requests in each key's replay history */
#define LIMIT_HELD 64         /* UDP requests that wait, or take several turns */
#define LIMIT_MONITORS 64

#endif
