/* Any octets as the TLVs of a STAMP request and of a reply, with and without a key. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "tests/fuzz/fuzz.h"
#include "traf/probes/stamp/packet.h"
#include "traf/probes/stamp/tlv.h"

static void reflect(const struct tlv_packet *packet)
{
    struct tlv_values asked;
    struct tlv_values answered;
    tlv_reply_read(packet, &answered);
    bool authentic = tlv_request_read(packet, &asked);
    assert(authentic || (packet->hmac && !asked.has_class && !asked.has_counts));
    if (!authentic)
        return;
    asked.received = 7;
    tlv_reflect(packet, &asked);

    /* The sender reads just what the reflector wrote. */
    bool readable = tlv_reply_read(packet, &answered);
    assert(readable && answered.has_class == asked.has_class);
    assert(answered.has_counts == asked.has_counts && answered.sent == asked.sent);
    assert(!asked.has_counts || answered.received == 7);
}

static void try_tlvs(const uint8_t *data, size_t size, EVP_MAC_CTX *hmac)
{
    size_t base = hmac ? STAMP_AUTHENTICATED_SIZE : STAMP_SIZE;
    struct tlv_packet packet = {alloc_zero(base + size, 1), base + size, hmac};
    memcpy(packet.octets + base, data, size);
    reflect(&packet);

    /* The same after TLVs of our own, whose HMAC is good. */
    struct tlv_values own = {.has_class = true, .has_counts = true, .sent = (uint32_t)size};
    struct tlv_packet start = {packet.octets, tlv_request_size(&own, hmac), hmac};
    if (start.length <= packet.length) {
        memset(packet.octets, 0, start.length);
        tlv_request_write(&start, &own);
        reflect(&packet);
    }
    free(packet.octets);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    EVP_MAC_CTX *hmac = hmac_create(STAMP_DIGEST, (const uint8_t *)"secret", 6);
    try_tlvs(data, size, NULL);
    try_tlvs(data, size, hmac);
    hmac_free(hmac);
    return 0;
}
