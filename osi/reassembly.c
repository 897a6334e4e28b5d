#include "osi/reassembly.h"

#include <stdlib.h>

#include "base/clock.h"
#include "osi/checksum.h"

#define LIFETIME_UNIT (SECOND / 2)
#define UNITS_MAX (CLNP_PDU_MAX / CLNP_SEGMENT_UNIT + 1)

struct partial {
    struct clnp_pdu first; /* the first segment to arrive; its header is in `octets` */
    struct osi_origin origin;
    int64_t expires_at;
    size_t missing; /* octets of data */
    uint8_t received[UNITS_MAX / 8];
    uint8_t octets[]; /* the whole PDU */
};

void reassembly_release(struct reassembly *reassembly)
{
    while (reassembly->count)
        free(reassembly->partials[--reassembly->count]);
}

static struct partial *take(struct reassembly *reassembly, size_t at)
{
    struct partial *partial = reassembly->partials[at];
    reassembly->count--;
    memmove(&reassembly->partials[at], &reassembly->partials[at + 1],
            (reassembly->count - at) * sizeof partial);
    return partial;
}

static void give_up(struct reassembly *reassembly, size_t at, enum clnp_reason reason, int64_t now)
{
    struct partial *partial = take(reassembly, at);
    struct osi_delivery segment = {.pdu = &partial->first, .origin = partial->origin, .time = now};
    reassembly->failed(&segment, reason, reassembly->context);
    free(partial);
}

static struct partial *partial_create(const struct osi_delivery *segment)
{
    const struct clnp_pdu *pdu = segment->pdu;
    struct partial *partial = alloc_zero(1, sizeof *partial + pdu->total_length);
    memcpy(partial->octets, pdu->header, pdu->header_length);
    partial->first = *pdu;
    partial->first.header = partial->octets;
    partial->first.options = partial->octets + (pdu->options - pdu->header);
    partial->first.data = partial->octets + pdu->header_length;
    partial->origin = segment->origin;
    partial->missing = pdu->total_length - pdu->header_length;
    int64_t life = pdu->lifetime * LIFETIME_UNIT;
    int64_t limit = REASSEMBLY_SECONDS_MAX * SECOND;
    partial->expires_at = segment->time + (life < limit ? life : limit);
    return partial;
}

/* The place of the PDU that a segment belongs to, which is made if need be. */
static size_t place_of(struct reassembly *reassembly, const struct osi_delivery *segment)
{
    const struct clnp_pdu *pdu = segment->pdu;
    for (size_t at = 0; at < reassembly->count; at++) {
        const struct clnp_pdu *first = &reassembly->partials[at]->first;
        if (first->unit_id == pdu->unit_id && nsap_equal(&first->source, &pdu->source) &&
            nsap_equal(&first->destination, &pdu->destination))
            return at;
    }
    if (reassembly->count == REASSEMBLY_PDUS_MAX)
        give_up(reassembly, 0, CLNP_REASSEMBLY_INTERFERENCE, segment->time);
    reassembly->partials[reassembly->count] = partial_create(segment);
    return reassembly->count++;
}

/* False where the segment contradicts what has arrived. Mere repetition is allowed. */
static bool merge(struct partial *partial, const struct clnp_pdu *pdu)
{
    if (pdu->total_length != partial->first.total_length || pdu->type != partial->first.type ||
        pdu->header_length != partial->first.header_length)
        return false;
    uint8_t *to = partial->octets + pdu->header_length + pdu->offset;
    for (size_t at = 0; at < pdu->data_length; at += CLNP_SEGMENT_UNIT) {
        size_t left = pdu->data_length - at;
        size_t length = left < CLNP_SEGMENT_UNIT ? left : CLNP_SEGMENT_UNIT;
        size_t unit = (pdu->offset + at) / CLNP_SEGMENT_UNIT;
        uint8_t bit = (uint8_t)(1U << unit % 8);
        if (!(partial->received[unit / 8] & bit)) {
            partial->received[unit / 8] |= bit;
            partial->missing -= length;
            memcpy(to + at, pdu->data + at, length);
        } else if (memcmp(to + at, pdu->data + at, length) != 0) {
            return false;
        }
    }
    return true;
}

/* Turns the header into that of the PDU before it was segmented. */
static void finish(struct partial *partial, struct clnp_pdu *whole)
{
    *whole = partial->first;
    whole->flags &= (uint8_t)~CLNP_MORE_SEGMENTS;
    whole->offset = 0;
    whole->data_length = whole->total_length - whole->header_length;
    size_t offset_at = (size_t)(whole->options - whole->header) - 4;
    partial->octets[CLNP_AT_TYPE] = whole->flags | whole->type;
    store_be(partial->octets + CLNP_AT_LENGTH, 2, whole->total_length);
    store_be(partial->octets + offset_at, 2, 0);
    checksum_set(partial->octets, whole->header_length);
}

void *reassembly_add(struct reassembly *reassembly, const struct osi_delivery *segment,
                     struct clnp_pdu *whole)
{
    size_t at = place_of(reassembly, segment);
    struct partial *partial = reassembly->partials[at];
    if (!merge(partial, segment->pdu)) {
        give_up(reassembly, at, CLNP_REASSEMBLY_INTERFERENCE, segment->time);
        return NULL;
    }
    if (partial->missing)
        return NULL;
    finish(partial, whole);
    return take(reassembly, at);
}

void reassembly_expire(struct reassembly *reassembly, int64_t now)
{
    for (size_t at = reassembly->count; at-- > 0;)
        if (reassembly->partials[at]->expires_at <= now)
            give_up(reassembly, at, CLNP_EXPIRED_IN_REASSEMBLY, now);
}

int64_t reassembly_deadline(const struct reassembly *reassembly)
{
    int64_t deadline = CLOCK_NEVER;
    for (size_t at = 0; at < reassembly->count; at++)
        if (reassembly->partials[at]->expires_at < deadline)
            deadline = reassembly->partials[at]->expires_at;
    return deadline;
}
