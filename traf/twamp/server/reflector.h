/* The Session-Reflector: a thread that answers the test packets of all sessions, so that neither
 * managers nor control connections delay them. The control thread calls these functions. */
#ifndef TRAF_TWAMP_SERVER_REFLECTOR_H
#define TRAF_TWAMP_SERVER_REFLECTOR_H

#include <stdatomic.h>

#include "base/throttle.h"
#include "traf/reflect/thread.h"
#include "traf/twamp/test_packet.h"

/* Packets. Only the reflector's thread writes them. */
struct reflection_counters {
    atomic_uint_least64_t received, replied, ignored, over_rate;
};

/* It starts as all zero. */
struct reflector {
    atomic_int_least64_t max_rate, max_session_rate; /* packets a second; 0 for no limit */
    struct reflection_counters counters;

    struct reflect_thread thread;

    /* The thread's own. */
    uint8_t *space;
    struct throttle rate;
    struct stamp_clock_cache clock;
};

/* One session's part in it. */
struct reflection {
    /* Fixed before reflector_add. */
    int fd;
    struct address client, sender; /* packets are answered from either host, and any port */
    uint8_t dscp;
    bool symmetrical; /* a request's padding lies where the reply's does: RFC 6038 */
    struct test_cipher cipher;

    atomic_int_least64_t until;        /* it answers before then: 0 until the session starts */
    atomic_int_least64_t active_at;    /* when it last had a good packet, or was started */
    atomic_uint_least16_t source_port; /* of that packet */
    struct reflection_counters counters;

    /* The thread's own. */
    struct reflector *reflector;
    struct event *readable;
    struct throttle rate;
    uint32_t sequence;
};

bool reflector_start(struct reflector *reflector, struct error *error);

/* Every reflection must have been removed. It need not have been started. */
void reflector_stop(struct reflector *reflector);

/* The thread takes over a reflection that was allocated, with its socket and cipher. It frees them
 * some time after the second call, or before the third returns. */
void reflector_add(struct reflector *reflector, struct reflection *reflection);
void reflector_remove(struct reflector *reflector, struct reflection *reflection);
void reflector_flush(struct reflector *reflector);

#endif
