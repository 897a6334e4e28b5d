/* How the hempd routers of an area tell each other their end systems, which isisd cannot announce.
 * Each asks every other for its list. docs/frr.md has the messages. It reads no clock and opens no
 * socket. */
#ifndef OSI_FRR_SHARING_H
#define OSI_FRR_SHARING_H

#include "base/throttle.h"
#include "osi/frr/area.h"

#define SHARING_SELECTOR "hempd-es"
#define SHARING_LIST_MAX 8192   /* end systems of one router */
#define SHARING_HELD_MAX 100000 /* of all other routers */
#define SHARING_QUERIES_A_RUN 100

typedef void sharing_send_fn(const struct nsap *title, const uint8_t *message, size_t length,
                             void *context);

struct sharing {
    sharing_send_fn *send;
    void *context;
    struct throttle reply_throttle;

    struct system_id *own; /* in order */
    size_t own_count;
    struct peer *peers; /* in the order of their IDs */
    size_t peer_count;
    size_t turn;
    size_t held;
    bool overflowed; /* a list has been cut short, since the owner last cleared this */
};

void sharing_init(struct sharing *sharing, sharing_send_fn *send, void *context);
void sharing_release(struct sharing *sharing);

/* Makes the area's routers the peers. The lists of all others are forgotten. */
void sharing_set_peers(struct sharing *sharing, const struct area *area, int64_t now);

/* Each of these three returns whether the routes have changed. */

/* Takes over `ids`, which may be in any order and repeat. */
bool sharing_set_own(struct sharing *sharing, struct system_id *ids, size_t count, int64_t now);
bool sharing_receive(struct sharing *sharing, const struct system_id *from, const uint8_t *message,
                     size_t length, int64_t now);
/* Sends the queries that are due. Call it each second, and soon after any of the above. */
bool sharing_run(struct sharing *sharing, int64_t now);

void sharing_add_routes(const struct sharing *sharing, struct end_system_routes *found);

#endif
