/* The client's requests to the gateway. One waits its turn while the link is down or every
 * connection is in use, and is asked again if the session ends before the reply. */
#ifndef THINWIRE_CALLS_H
#define THINWIRE_CALLS_H

#include "thinwire/mux.h"
#include "thinwire/service.h"

struct tw_calls;
struct tw_call;

struct tw_answer {
    enum tw_result result;      /* a failure has been logged */
    struct tw_channel *channel; /* what was opened, to be given an owner or released */
    const uint8_t *data;        /* the reply, after its result */
    size_t length;
};

/* Called once from the loop. The call is gone afterwards. */
typedef void tw_answer_fn(const struct tw_answer *answer, void *context);

struct tw_calls *tw_calls_create(struct tw_host *host, struct tw_mux *mux);
void tw_calls_destroy(struct tw_calls *calls);

/* What the mux tells its user. */
void tw_calls_wake(struct tw_calls *calls);
void tw_calls_session(struct tw_calls *calls, bool open);
void tw_calls_reply(struct tw_calls *calls, const struct tw_message *reply);

/* `code` is TW_OPEN_HOST, TW_OPEN_DATAGRAM, TW_LISTEN, TW_LISTEN_DATAGRAM or TW_LOOK_UP. */
struct tw_call *tw_call_start(struct tw_calls *calls, enum tw_code code,
                              const struct tw_endpoint *endpoint, tw_answer_fn *done,
                              void *context);

/* Its function will not be called. Takes NULL. */
void tw_call_cancel(struct tw_call *call);

#endif
