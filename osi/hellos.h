/* The hellos of ES-IS that this system sends: when, to whom, and what they ask for. */
#ifndef OSI_HELLOS_H
#define OSI_HELLOS_H

#include "osi/esis.h"
#include "osi/output.h"

#define HELLOS_FIRST_GAP (SECOND / 4)

/* Sends and counts an ES-IS PDU of any type. */
void hellos_send_pdu(struct entity *entity, struct interface *interface, const struct mac *to,
                     const struct esis_pdu *pdu);

/* Starts an interface's hellos afresh: a few in quick succession, which ask the neighbours for
 * theirs, then one for each interval. */
void hellos_start(struct interface *interface, int64_t now);

/* Brings the next hello forward, where the interval has become shorter. */
void hellos_retime(const struct entity *entity, struct interface *interface, int64_t now);

void hellos_run(struct entity *entity, int64_t now);
int64_t hellos_deadline(const struct entity *entity);

/* Sends a hello to one neighbour. False where the rate does not allow it. */
bool hellos_answer(struct entity *entity, struct interface *interface, const struct mac *to,
                   int64_t now);

/* Sends hellos with a holding time of 0 for all addresses but the `kept`. */
void hellos_withdraw(struct entity *entity, struct interface *interface,
                     const struct own_address *kept, size_t kept_count);

/* A router has no way to an address. If it may be that of an end system whose hello has not come
 * since the start, that system is asked for one. */
void hellos_query(struct entity *entity, const struct nsap *address, int64_t now);

#endif
