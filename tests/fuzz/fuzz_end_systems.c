/* One PDU, taken both as an LSP and as a message from another hempd router. */

#include <assert.h>
#include <stdlib.h>

#include "osi/frr/lsps.h"
#include "osi/frr/sharing.h"
#include "tests/fuzz/fuzz.h"

#define NONCE_END 9

static void keep_nonce(const struct nsap *title UNUSED, const uint8_t *message,
                       size_t length UNUSED, void *context)
{
    memcpy(context, message, NONCE_END);
}

/* Sets the last two octets so that an LSP's checksum is good. */
static void mend_sums(uint8_t *pdu, size_t size)
{
    unsigned plain = 0;
    unsigned weighted = 0;
    for (size_t i = 12; i < size - 2; i++) {
        plain = (plain + pdu[i]) % 255;
        weighted = (weighted + plain) % 255;
    }
    pdu[size - 2] = (uint8_t)(255 - (plain + weighted) % 255);
    pdu[size - 1] = (uint8_t)(255 - (plain + pdu[size - 2]) % 255);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct lsps lsps;
    uint8_t *pdu = memcpy(alloc_zero(size + 1, 1), data, size);
    struct area_router router = {{{0, 0, 0, 0, 0, 2}}, .areas = {{{AREA_LENGTH_MAX, {0x49}}}, 1}};
    uint64_t mark = 0;
    struct area area = {.routers = &router, .router_count = 1, .lsps = &mark, .lsp_count = 1};
    if (size > 30) {
        store_be(pdu + 8, 2, size);
        mend_sums(pdu, size);
        mark = area_lsp_mark((uint32_t)load_be(pdu + 20, 4), (uint16_t)load_be(pdu + 24, 2),
                             (uint16_t)size);
    }
    lsps_hear(&lsps, &area, pdu, size);
    lsps_hear(&lsps, &area, data, size);

    struct sharing sharing;
    uint8_t query[NONCE_END];
    sharing_init(&sharing, keep_nonce, query);
    sharing_set_peers(&sharing, &area, 1);
    sharing_run(&sharing, 1);
    if (size >= NONCE_END)
        memcpy(pdu + 1, query + 1, NONCE_END - 1);
    sharing_receive(&sharing, &router.id, pdu, size, 1);

    struct end_system_routes found = {.area = &area};
    lsps_add_routes(&lsps, &found);
    sharing_add_routes(&sharing, &found);
    assert(found.routes.count <= 2 * size / SYSTEM_ID_LENGTH);
    for (size_t i = 0; i < found.routes.count; i++)
        assert(found.routes.items[i].prefix.length == NSAP_MAX - 1);
    free(found.routes.items);
    sharing_release(&sharing);
    lsps_release(&lsps);
    free(pdu);
    return 0;
}
