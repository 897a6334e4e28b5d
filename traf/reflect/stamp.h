/* The Session-Reflector of one STAMP service. */
#ifndef TRAF_REFLECT_STAMP_H
#define TRAF_REFLECT_STAMP_H

#include "traf/reflect/service.h"

struct stamp_reflector *stamp_reflector_create(struct service *service);

/* Takes NULL. */
void stamp_reflector_destroy(struct stamp_reflector *reflector);

/* Turns a request into its reply. False where it gets none. */
bool stamp_reflector_answer(struct stamp_reflector *reflector, struct datagram *datagram,
                            int64_t now);

#endif
