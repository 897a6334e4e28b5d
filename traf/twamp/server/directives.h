/* What the configuration says of the TWAMP server. */
#ifndef TRAF_TWAMP_SERVER_DIRECTIVES_H
#define TRAF_TWAMP_SERVER_DIRECTIVES_H

#include "traf/twamp/server/ports.h"
#include "tree/module.h"

struct twamp_config {
    struct address_list listen;
    struct prefix_list allowed;
    struct port_range ports;
    uint32_t modes; /* enum twamp_mode */
    int64_t max_connections, max_sessions;
    int64_t max_rate, max_session_rate; /* packets a second; 0 for no limit */
    int64_t idle_ms;
};

extern const struct directive twamp_directives[];

void twamp_config_defaults(void *config);
void twamp_config_release(void *config);

#endif
