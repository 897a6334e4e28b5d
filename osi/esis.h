/* ES-IS PDUs (ISO 9542) as octets. */
#ifndef OSI_ESIS_H
#define OSI_ESIS_H

#include "base/nsap.h"
#include "osi/frame.h"

#define ESIS_PDU_MAX 254
#define ESIS_ADDRESSES_MAX (ESIS_PDU_MAX / 2)
#define ESIS_INTERVAL_MAX 3600 /* seconds between hellos */

/* In seconds. */
struct esis_timers {
    uint16_t hello_interval, holding_time;
    uint16_t suggested_interval; /* by a router to its end systems; 0 for none */
    uint16_t redirect_time;
};

#define ESIS_HELLOS_HELD 3 /* the usual holding time, in intervals */
#define ESIS_TIMERS_DEFAULT ((struct esis_timers){20, 20 * ESIS_HELLOS_HELD, 0, 60})

enum esis_type {
    ESIS_END_SYSTEM_HELLO = 2,
    ESIS_ROUTER_HELLO = 4,
    ESIS_REDIRECT = 6,
};

struct esis_pdu {
    enum esis_type type;
    uint16_t holding_time; /* seconds */

    /* An end system's addresses, a router's one title, or a redirect's one destination. */
    size_t count;
    struct nsap addresses[ESIS_ADDRESSES_MAX];

    /* Of a redirect. The title is empty where the better hop is the destination itself. */
    struct mac better_mac;
    struct nsap better_title;

    /* The seconds between hellos that a router asks for, or 0. */
    uint16_t suggested_interval;
    /* The sender has just started, and wants a hello now. It is written as the highest priority. */
    bool asks;
};

/* False for a PDU that is damaged or of an unknown type. */
bool esis_decode(const uint8_t *octets, size_t length, struct esis_pdu *pdu);

/* Returns the length, or 0 where it does not fit. */
size_t esis_encode(const struct esis_pdu *pdu, uint8_t out[ESIS_PDU_MAX]);

#endif
