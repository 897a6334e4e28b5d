/* An entity with two interfaces and no sockets, for unit tests and fuzz targets. It aborts on
 * sending anything that it would not accept itself. */
#ifndef TESTS_OSI_RIG_H
#define TESTS_OSI_RIG_H

#include "osi/entity.h"

struct rig {
    struct entity entity;
    struct interface *west, *east; /* the eastern link is narrow */
    size_t sent_count;
    struct frame sent; /* the last one */
    uint8_t sent_pdu[FRAME_PDU_MAX];
};

/* 49.0001.0000.xxxx.xxxx.00. The rig itself is system 1. */
struct nsap rig_address(uint32_t system);
struct mac rig_mac(uint32_t system);

/* It has a route to 47 through system 2 in the east. */
struct rig *rig_create(bool forwarding);
void rig_destroy(struct rig *rig);

/* A PDU from a system in the west, to the rig or to a group. */
void rig_receive(struct rig *rig, uint32_t system, bool to_group, const uint8_t *pdu, size_t length,
                 int64_t now);

/* Feeds it PDUs of one protocol. Each has a control octet and a length octet in front. */
void rig_fuzz(enum nlpid protocol, const uint8_t *data, size_t size);

#endif
