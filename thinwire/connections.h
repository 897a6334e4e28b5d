/* Thinwire III's connections as a user sees them, to list and to drop. */
#ifndef THINWIRE_CONNECTIONS_H
#define THINWIRE_CONNECTIONS_H

#include "thinwire/mux.h"
#include "thinwire/service.h"

/* Of one line or of several. The rows are struct tw_channel, by the id in their `listing`. */
struct tw_connections {
    struct tree_rows rows;
    uint32_t last_id;
};

extern const struct tree_label tw_kinds[];

struct tw_connections tw_connections_none(void);

/* Lists a channel until its number is free again. `source` is NULL where no socket of this end
 * began it. */
void tw_connection_list(struct tw_host *host, struct tw_channel *channel,
                        const struct address *source, const struct tw_endpoint *target);

/* Seconds since it was opened. */
int64_t tw_connection_age(const struct tw_channel *channel);

/* False for a listener, which the client would only open again. */
bool tw_connection_may_drop(const struct tw_channel *channel, struct error *error);

/* Drops it, and logs that. It stays listed until the other end has agreed. */
void tw_connection_drop(struct tw_channel *channel);

#endif
