/* The ways in which programs use a client: one door for each --socks, --forward and --reverse. */
#ifndef THINWIRE_DOOR_H
#define THINWIRE_DOOR_H

#include "thinwire/calls.h"

struct tw_door {
    struct tw_host *host;
    struct tw_calls *calls;
    const struct tw_forward *forward;

    /* Set by the function that opens it. */
    void *state;
    void (*close)(void *state); /* after the mux has told every owner that it is lost */
    /* Optional: takes a connection that the gateway accepted, if the listener is this door's.
     * It comes as a stream, and the door of a UDP listener changes its kind. */
    bool (*accept)(void *state, uint8_t listener, struct tw_channel *channel);
    /* Optional: a session has begun. */
    void (*session)(void *state);
};

typedef bool tw_door_fn(struct tw_door *door, struct error *error);
tw_door_fn tw_tcp_door_open, tw_udp_door_open, tw_reverse_door_open;

#endif
