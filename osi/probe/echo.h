/* Echo requests through a CLNP stack, each matched with what becomes of it. */
#ifndef OSI_PROBE_ECHO_H
#define OSI_PROBE_ECHO_H

#include "osi/stack.h"
#include "tree/node.h"

#define ECHO_SIZE_MAX 65000 /* the response holds two headers as well */
#define ECHO_VIA_MAX 8
#define ECHO_TIMEOUT_MAX_MS 60000
#define ECHO_REMEMBERED_MAX 2048 /* requests with an outcome, for their extra replies */

#define ECHO_DEFAULT_LIFETIME 64
#define ECHO_DEFAULT_SIZE 56
#define ECHO_DEFAULT_TIMEOUT_MS 2000

struct echo_request {
    struct nsap destination;
    uint8_t lifetime;
    uint16_t size; /* octets of data */
    bool segmentable;
    uint32_t timeout_ms;
    struct nsap via[ECHO_VIA_MAX]; /* a partial source route */
    size_t via_count;
};

/* The source route as a manager gives it: each title after its length. Returns the length. */
#define ECHO_ROUTE_SIZE ((size_t)ECHO_VIA_MAX * (NSAP_MAX + 1))
size_t echo_route_octets(const struct echo_request *request, uint8_t out[ECHO_ROUTE_SIZE]);

enum echo_state {
    ECHO_WAITING = 1,
    ECHO_ANSWERED = 2,
    ECHO_REPORTED = 3, /* an error report came */
    ECHO_TIMED_OUT = 4,
    ECHO_NOT_SENT = 5,
};

extern const struct tree_label echo_states[];

struct echo_result {
    enum echo_state state;
    uint8_t reason; /* where it was reported or not sent */
    /* Where it was answered or reported. */
    struct nsap responder;
    uint32_t rtt_us;
    uint8_t lifetime;    /* what was left of the answer's */
    uint8_t via_skipped; /* systems of the source route that an answered request had not passed */
};

/* A reply to a request that already has its outcome. */
struct echo_extra {
    uint32_t tag; /* the request's */
    enum echo_extra_kind {
        ECHO_LATE = 1,
        ECHO_DUPLICATE = 2,
    } kind;
    struct echo_result result;
};

extern const struct tree_label echo_extra_kinds[];

static inline bool echo_has_responder(const struct echo_result *result)
{
    return result->state == ECHO_ANSWERED || result->state == ECHO_REPORTED;
}

static inline bool echo_has_reason(const struct echo_result *result)
{
    return result->state == ECHO_REPORTED || result->state == ECHO_NOT_SENT;
}

struct prober;
struct echo;

/* Called once, and the echo is gone by then. */
typedef void echo_done_fn(const struct echo_result *result, void *context);

typedef void echo_extra_fn(const struct echo_extra *extra, void *context);

struct prober *prober_create(struct event_base *loop, struct osi_stack *stack, echo_extra_fn *extra,
                             void *context);

/* Every echo must be done or cancelled. Takes NULL. */
void prober_destroy(struct prober *prober);

/* Where the request cannot leave, this calls `done` at once and returns NULL. */
struct echo *echo_send(struct prober *prober, const struct echo_request *request, uint32_t tag,
                       echo_done_fn *done, void *context);

/* Its function will not be called. Takes NULL. */
void echo_cancel(struct echo *echo);

/* The request's data in an echo response, which holds either that alone or the whole request. The
 * data must not itself begin as a CLNP header does. */
struct reader echo_returned_data(const struct clnp_pdu *response);

#endif
