/* On the manager's side: a UDP port that stands for one agent on the OSI network. */
#ifndef AGENT_SNMP_OSI_RELAY_H
#define AGENT_SNMP_OSI_RELAY_H

#include "base/address.h"
#include "osi/cltp.h"

struct osi_relay_config {
    struct address listen;
    struct nsap agent;
};

struct osi_relay;

/* NULL on failure. */
struct osi_relay *osi_relay_open(struct event_base *loop, struct osi_stack *stack,
                                 const struct osi_relay_config *config, struct error *error);

void osi_relay_close(struct osi_relay *relay);

#endif
