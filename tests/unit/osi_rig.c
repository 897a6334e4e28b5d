#include "tests/unit/osi_rig.h"

#include <assert.h>
#include <stdlib.h>

#include "base/clock.h"
#include "osi/checksum.h"
#include "osi/esis.h"

enum control {
    TO_GROUP = 0x01,
    OTHER_SENDER = 0x02,
    KEEP_CHECKSUM = 0x04,
    SECONDS_SHIFT = 3
};

struct nsap rig_address(uint32_t system)
{
    struct nsap address = {.length = 10, .octets = {0x49, 0, 1}};
    store_be(address.octets + 5, 4, system);
    return address;
}

struct mac rig_mac(uint32_t system)
{
    struct mac mac = {{2}};
    store_be(mac.octets + 2, 4, system);
    return mac;
}

static void transmit(struct interface *interface, const struct frame *frame, void *context)
{
    struct rig *rig = context;
    struct clnp_pdu pdu;
    struct clnp_fault fault;
    struct esis_pdu hello;
    if (frame->length > interface->link.pdu_max ||
        !(clnp_decode(frame->pdu, frame->length, &pdu, &fault) ||
          esis_decode(frame->pdu, frame->length, &hello)))
        abort();
    rig->sent_count++;
    rig->sent = *frame;
    rig->sent.pdu = memcpy(rig->sent_pdu, frame->pdu, frame->length);
}

static struct interface *add_interface(struct entity *entity, const char *name, unsigned index,
                                       size_t pdu_max)
{
    struct interface *interface = entity_interface(entity, name);
    struct link_state link = {index, true, true, rig_mac(1), .pdu_max = pdu_max};
    entity_set_link(entity, interface, &link, 0);
    entity_enable(entity, interface, true, 0);
    return interface;
}

struct rig *rig_create(bool forwarding)
{
    struct rig *rig = alloc_zero(1, sizeof *rig);
    struct entity *entity = &rig->entity;
    entity_init(entity, transmit, rig, 1);
    rig->west = add_interface(entity, "west", 2, FRAME_PDU_MAX);
    rig->east = add_interface(entity, "east", 3, 65);
    entity_set_forwarding(entity, forwarding, 0);
    entity_set_addresses(
        entity, &(struct own_address){.address = rig_address(1), .interface = rig->west}, 1, 0);
    struct osi_route route = {{1, {0x47}}, rig_address(2), rig_mac(2), "east", 1};
    entity_set_routes(entity, OSI_SOURCE_FILE, &route, 1, 0);
    return rig;
}

void rig_destroy(struct rig *rig)
{
    entity_release(&rig->entity);
    free(rig);
}

void rig_receive(struct rig *rig, uint32_t system, bool to_group, const uint8_t *pdu, size_t length,
                 int64_t now)
{
    struct frame frame = {to_group ? mac_all_end_systems : rig_mac(1), rig_mac(system), .pdu = pdu,
                          .length = length};
    entity_receive(&rig->entity, rig->west, &frame, 1, now);
}

static void feed(struct rig *rig, enum nlpid protocol, struct reader input)
{
    int64_t now = 0;
    while (reader_left(&input) > 2) {
        uint8_t control = reader_octet(&input);
        size_t length = 1U + reader_octet(&input);
        length = length < reader_left(&input) ? length : reader_left(&input);
        uint8_t *pdu = memcpy(alloc_zero(length, 1), reader_take(&input, length), length);
        pdu[0] = (uint8_t)protocol;
        if (!(control & KEEP_CHECKSUM) && length >= CLNP_AT_DESTINATION &&
            pdu[1] >= CLNP_AT_DESTINATION && pdu[1] <= length)
            checksum_set(pdu, pdu[1]);
        now += (control >> SECONDS_SHIFT) * SECOND;
        entity_run(&rig->entity, now);
        rig_receive(rig, control & OTHER_SENDER ? 4 : 3, control & TO_GROUP, pdu, length, now);
        free(pdu);
    }
    /* Past the longest holding time, only what the file gave is left. */
    entity_run(&rig->entity, now + (UINT16_MAX + 1) * SECOND);
    assert(rig->entity.reassembly.count == 0);
    assert(tree_rows_count(&rig->entity.routes.rows) == 1);
    assert(tree_rows_count(&rig->entity.neighbors.by_address) == 1);
    assert(tree_rows_count(&rig->entity.neighbors.by_mac) == 1);
}

void rig_fuzz(enum nlpid protocol, const uint8_t *data, size_t size)
{
    for (int forwarding = 0; forwarding < 2; forwarding++) {
        struct rig *rig = rig_create(forwarding);
        feed(rig, protocol, reader_of(data, size));
        rig_destroy(rig);
    }
}
