/* The kinds of error that a run can meet. Managers see them as IEN 172's codes j1 to j6. */
#ifndef TRAF_ENGINE_FAULT_H
#define TRAF_ENGINE_FAULT_H

enum run_fault {
    FAULT_NONE,
    FAULT_CONNECTION, /* any that is not named below */
    FAULT_DEAD_HOST,  /* no route, or no answer */
    FAULT_REFUSED,    /* nothing listens on the TCP port */
    FAULT_CLOSED,     /* the peer closed the connection too early */
    FAULT_SHORTAGE,   /* the agent has no descriptor, port or buffer left */
    FAULT_SEND,       /* the peer takes no more data */
};

struct run_error {
    enum run_fault fault;
    char *particulars; /* NULL with FAULT_NONE */
};

/* The fault for an errno that kept a packet or a connection from its destination. */
enum run_fault fault_of_errno(int cause);

#endif
