/* The options of CLNP and ES-IS headers: each is a code, a length and a value. */
#ifndef OSI_OPTIONS_H
#define OSI_OPTIONS_H

#include "osi/clnp.h"

#define OPTION_PRIORITY_MAX 14

struct osi_option {
    uint8_t code;
    uint8_t length;
    const uint8_t *value;
};

/* The next option. False at the end, and for one that is cut short, which fails the reader. */
bool option_next(struct reader *reader, struct osi_option *option);
bool option_find(const struct clnp_pdu *pdu, enum clnp_option code, struct osi_option *option);

/* Whether this system can act on, or pass on, every option of a decoded PDU. */
bool options_check(const struct clnp_pdu *pdu, struct clnp_fault *fault);
bool option_priority_is_sound(const struct osi_option *option);

/* These append one option. What does not fit fails the writer. */
void option_put(struct writer *writer, uint8_t code, const void *value, size_t length);
void option_put_source_route(struct writer *writer, bool complete, const struct nsap *titles,
                             size_t count);
/* `room` is the octets kept for titles, each of which takes one more than its length. */
void option_put_record_route(struct writer *writer, size_t room);

/* The titles that a record-route option holds so far. Returns how many, at most `max`. */
size_t option_recorded_route(const struct osi_option *option, struct nsap *titles, size_t max);

/* How many systems the source route of a PDU has yet to pass, not counting its destination. The
 * option need not be sound. */
size_t option_route_unvisited(const struct clnp_pdu *pdu);

/* The rest is for a router, and takes options that passed options_check. */

bool option_route_is_complete(const struct osi_option *option);

/* The title that a source route names next. False when none is left. */
bool option_route_next(const struct osi_option *option, struct nsap *title);

/* These change an option's value, which must lie in writable memory. */
void option_route_advance(const struct osi_option *option);
void option_route_record(const struct osi_option *option, const struct nsap *title);

#endif
