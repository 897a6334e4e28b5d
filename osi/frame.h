/* IEEE 802.3 frames with the LLC header of OSI, and MAC addresses. */
#ifndef OSI_FRAME_H
#define OSI_FRAME_H

#include "base/bytes.h"
#include "base/error.h"

#define MAC_SIZE 6
#define MAC_TEXT_SIZE 18

#define FRAME_LLC_AT 14
#define FRAME_LLC_SIZE 3
#define FRAME_HEADER_SIZE (FRAME_LLC_AT + FRAME_LLC_SIZE)
#define FRAME_PDU_MAX 1497 /* the length field ends at 1,500, whatever the MTU */
#define FRAME_MAX (FRAME_HEADER_SIZE + FRAME_PDU_MAX)

/* With this in place of its length, a frame may be longer. Such frames are read, and not sent. */
#define FRAME_TYPE_JUMBO 0x8870
#define FRAME_JUMBO_PDU_MAX 9216

/* The first octet of a PDU. */
enum nlpid {
    NLPID_CLNP = 0x81,
    NLPID_ESIS = 0x82,
    NLPID_ISIS = 0x83,
};

/* Where the header of an IS-IS PDU has its type, and the one type that is read. */
#define ISIS_AT_TYPE 4
#define ISIS_TYPE_MASK 0x1f
#define ISIS_LEVEL_1_LSP 18

/* All zero stands for none. */
struct mac {
    uint8_t octets[MAC_SIZE];
};

extern const struct mac mac_all_end_systems;
extern const struct mac mac_all_routers;

struct frame {
    struct mac destination, source;
    unsigned index; /* of the interface that received it */
    const uint8_t *pdu;
    size_t length;   /* at least 1; only a jumbo frame's counts its padding */
    int64_t arrived; /* the instant at which the kernel received it; 0 where that is not known */
};

/* Reads one system's address: 02:00:5e:10:00:01, the same with hyphens, or 0200.5e10.0001. */
bool mac_parse(const char *text, struct mac *out, struct error *error);
char *mac_format(const struct mac *mac, char out[MAC_TEXT_SIZE]);

static inline bool mac_equal(const struct mac *a, const struct mac *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

static inline bool mac_is_group(const struct mac *mac)
{
    return mac->octets[0] & 1;
}

/* Whether it names one system. */
static inline bool mac_is_unicast(const struct mac *mac)
{
    return !mac_is_group(mac) && !mac_equal(mac, &(struct mac){{0}});
}

/* False for a frame that is not OSI's. Where it is cut short, so is `length`. */
bool frame_decode(const uint8_t *data, size_t size, struct frame *frame);

/* Writes a frame, padded to Ethernet's minimum, and returns its size. The PDU must fit. */
size_t frame_encode(const struct frame *frame, uint8_t out[FRAME_MAX]);

#endif
