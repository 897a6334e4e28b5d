/* The bits of the TCP state word, IEN 172 section 4.3.2. */
#ifndef TRAF_ENGINE_TCP_STATE_H
#define TRAF_ENGINE_TCP_STATE_H

enum traf_tcp_bit {
    TRAF_TCP_OPEN_WAIT = 1 << 0,
    TRAF_TCP_SEND_WAIT = 1 << 1,
    TRAF_TCP_READ_WAIT = 1 << 2,
    TRAF_TCP_CLOSE_WAIT = 1 << 3,
    TRAF_TCP_OPEN = 1 << 4,
    TRAF_TCP_ABORT = 1 << 5,
    TRAF_TCP_CLOSE_AFTER_WRITE = 1 << 6,
    TRAF_TCP_HAS_READ = 1 << 7,
    TRAF_TCP_HAS_SENT = 1 << 8,
};

#endif
