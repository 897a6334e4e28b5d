#include "osi/frr/lsps.h"

#include <stdlib.h>

#include "osi/checksum.h"
#include "osi/options.h"

#define AT_HEADER_LENGTH 1
#define AT_LENGTH 8
#define AT_ID 12 /* the checksum covers the PDU from here on */
#define AT_SEQUENCE 20
#define AT_CHECKSUM 24
#define HEADER_LENGTH 27 /* with system IDs of 6 octets */

#define TLV_END_SYSTEMS 3
#define METRICS_LENGTH 4 /* the default metric comes first */
#define METRIC_MASK 0x3f

struct lsp {
    uint64_t mark;
    struct system_id router; /* of a pseudonode's LSP, the designated router of that LAN */
    size_t count;
    struct {
        struct system_id id;
        uint8_t metric;
    } end_systems[];
};

void lsps_release(struct lsps *lsps)
{
    while (lsps->count)
        free(lsps->items[--lsps->count]);
}

/* NULL for what is not a sound level 1 LSP. */
static struct lsp *decode(const uint8_t *pdu, size_t size)
{
    if (size < HEADER_LENGTH || pdu[AT_HEADER_LENGTH] != HEADER_LENGTH ||
        (pdu[ISIS_AT_TYPE] & ISIS_TYPE_MASK) != ISIS_LEVEL_1_LSP)
        return NULL;
    size_t length = load_be(pdu + AT_LENGTH, 2);
    if (length < HEADER_LENGTH || length > size ||
        !checksum_sums_are_zero(pdu + AT_ID, length - AT_ID))
        return NULL;
    struct lsp *lsp =
        alloc_zero(1, sizeof *lsp + length / SYSTEM_ID_LENGTH * sizeof *lsp->end_systems);
    lsp->mark = area_lsp_mark((uint32_t)load_be(pdu + AT_SEQUENCE, 4),
                              (uint16_t)load_be(pdu + AT_CHECKSUM, 2), (uint16_t)length);
    memcpy(&lsp->router, pdu + AT_ID, SYSTEM_ID_LENGTH);
    struct reader reader = reader_of(pdu + HEADER_LENGTH, length - HEADER_LENGTH);
    for (struct osi_option tlv; option_next(&reader, &tlv);) {
        for (size_t at = METRICS_LENGTH;
             tlv.code == TLV_END_SYSTEMS && at + SYSTEM_ID_LENGTH <= tlv.length;
             at += SYSTEM_ID_LENGTH) {
            memcpy(&lsp->end_systems[lsp->count].id, tlv.value + at, SYSTEM_ID_LENGTH);
            lsp->end_systems[lsp->count++].metric = tlv.value[0] & METRIC_MASK;
        }
    }
    return lsp;
}

static bool is_known(const struct lsps *lsps, const struct lsp *lsp)
{
    for (size_t i = 0; i < lsps->count; i++)
        if (lsps->items[i]->mark == lsp->mark &&
            system_id_compare(&lsps->items[i]->router, &lsp->router) == 0)
            return true;
    return false;
}

/* The oldest that isisd does not hold gives way. */
static bool make_room(struct lsps *lsps, const struct area *area)
{
    for (size_t i = 0; lsps->count == LSPS_MAX && i < LSPS_MAX; i++) {
        if (area_has_lsp(area, lsps->items[i]->mark))
            continue;
        free(lsps->items[i]);
        memmove(&lsps->items[i], &lsps->items[i + 1], (--lsps->count - i) * sizeof(struct lsp *));
    }
    return lsps->count < LSPS_MAX;
}

bool lsps_hear(struct lsps *lsps, const struct area *area, const uint8_t *pdu, size_t length)
{
    struct lsp *lsp = decode(pdu, length);
    if (!lsp || lsp->count == 0 || is_known(lsps, lsp) || !make_room(lsps, area)) {
        free(lsp);
        return false;
    }
    lsps->items[lsps->count++] = lsp;
    return area_has_lsp(area, lsp->mark);
}

void lsps_add_routes(const struct lsps *lsps, struct end_system_routes *found)
{
    for (size_t i = 0; i < lsps->count; i++) {
        const struct lsp *lsp = lsps->items[i];
        if (!area_has_lsp(found->area, lsp->mark))
            continue;
        for (size_t at = 0; at < lsp->count; at++)
            area_add_end_system(found, &lsp->router, &lsp->end_systems[at].id,
                                lsp->end_systems[at].metric);
    }
}
