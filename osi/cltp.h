/* Connectionless transport (ISO 8602): one message in one CLNP data PDU, between selectors. */
#ifndef OSI_CLTP_H
#define OSI_CLTP_H

#include "osi/stack.h"

#define CLTP_SELECTOR_MAX 32
#define CLTP_MESSAGE_MAX 65000

struct cltp_selector {
    uint8_t length;
    uint8_t octets[CLTP_SELECTOR_MAX];
};

/* From a string literal. */
#define CLTP_SELECTOR(text) ((struct cltp_selector){sizeof(text) - 1, text})

/* The two ends of an exchange. To reply, pass back a copy of the one that was received. To send
 * first, set `peer` and `peer_selector` and leave the rest zero. */
struct cltp_path {
    struct nsap peer;
    struct cltp_selector peer_selector;
    struct nsap local;
    struct osi_origin origin;
};

struct cltp_socket;

/* The path and the message last until it returns. It may send, and close the socket. */
typedef void cltp_receive_fn(const struct cltp_path *path, const uint8_t *message, size_t length,
                             void *context);

/* Receives what is sent to a selector, at any address of this system. */
struct cltp_socket *cltp_open(struct osi_stack *stack, const struct cltp_selector *selector,
                              cltp_receive_fn *receive, void *context);

/* Takes NULL. */
void cltp_close(struct cltp_socket *socket);

bool cltp_send(struct cltp_socket *socket, const struct cltp_path *path, const void *message,
               size_t length, struct error *error);

#endif
