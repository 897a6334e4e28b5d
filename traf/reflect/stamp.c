#include "traf/reflect/stamp.h"

#include <stdlib.h>

#include "base/random.h"
#include "traf/probes/stamp/tlv.h"
#include "traf/reflect/stamp_keys.h"
#include "traf/reflect/stamp_sessions.h"

struct stamp_reflector {
    struct service *service;
    struct stamp_clock_cache clock;
    struct stamp_keys keys;
    struct stamp_sessions sessions;
};

struct stamp_reflector *stamp_reflector_create(struct service *service)
{
    struct stamp_reflector *reflector = alloc_zero(1, sizeof *reflector);
    reflector->service = service;
    reflector->sessions.seed = random_seed();
    stamp_keys_init(&reflector->keys, random_seed());
    return reflector;
}

void stamp_reflector_destroy(struct stamp_reflector *reflector)
{
    if (reflector)
        stamp_keys_release(&reflector->keys);
    free(reflector);
}

/* Finds the packet's key, if it has one. False where it may not be answered. */
static bool authenticate(struct stamp_reflector *reflector, const struct datagram *datagram,
                         struct tlv_packet *packet, int64_t now)
{
    struct service *service = reflector->service;
    bool has_hmac = stamp_looks_authenticated(packet->octets, packet->length);
    if (has_hmac)
        packet->hmac = stamp_keys_find(&reflector->keys, datagram, now);
    if (packet->hmac || !(has_hmac || service->reflectors->requires_key))
        return true;
    service_count(&service->auth_failures, 1);
    return false;
}

/* A stateless reflector still counts for a sender that asks it to. */
static uint32_t count_request(struct stamp_reflector *reflector, const struct datagram *datagram,
                              const struct stamp_request *request, struct tlv_values *tlvs,
                              int64_t now)
{
    bool stateless = reflector->service->reflectors->stateless;
    uint32_t earlier = request->sequence;
    if (!tlvs->has_counts)
        return stateless
                   ? request->sequence
                   : stamp_sessions_count(&reflector->sessions, &datagram->path, request, now);
    tlvs->has_counts =
        stamp_sessions_enter(&reflector->sessions, &datagram->path, request, now, &earlier);
    tlvs->received = tlvs->reflected = earlier + 1;
    return stateless ? request->sequence : earlier;
}

static void choose_class(const struct reflectors *reflectors, struct datagram *datagram,
                         struct tlv_values *tlvs)
{
    tlvs->dscp_received = (uint8_t)(datagram->traffic_class >> DATAGRAM_ECN_BITS);
    tlvs->ecn_received = (uint8_t)datagram->ecn;
    tlvs->dscp_denied = reflectors->denies_class;
    if (!tlvs->dscp_denied)
        datagram->traffic_class = tlvs->dscp_wanted << DATAGRAM_ECN_BITS;
}

bool stamp_reflector_answer(struct stamp_reflector *reflector, struct datagram *datagram,
                            int64_t now)
{
    struct tlv_packet packet = {datagram->payload, datagram->length, NULL};
    struct stamp_reply reply = {.ttl = datagram->ttl};
    struct tlv_values tlvs = {0};
    uint8_t unwrapped[STAMP_SIZE];
    if (!stamp_may_answer(address_port(&datagram->path.peer), packet.octets, packet.length) ||
        !authenticate(reflector, datagram, &packet, now))
        return false;
    uint8_t *base = packet.hmac ? unwrapped : packet.octets;
    if (packet.hmac)
        stamp_from_authenticated(base, packet.octets);
    if (!stamp_request_read(base, packet.length, &reply.request))
        return false;

    bool has_tlvs = stamp_is_base_request(base, packet.length) && tlv_request_read(&packet, &tlvs);
    reply.sequence = count_request(reflector, datagram, &reply.request, &tlvs, now);
    if (tlvs.has_class)
        choose_class(reflector->service->reflectors, datagram, &tlvs);
    stamp_reply_time(&reply, &reflector->clock, datagram->arrived, now);
    stamp_reflect(base, &reply);
    if (packet.hmac)
        stamp_sign(packet.octets, base, packet.hmac);
    if (has_tlvs)
        tlv_reflect(&packet, &tlvs);
    /* RFC 8762, section 4.6: a shorter TWAMP Light request still gets the whole base packet. */
    if (datagram->length < STAMP_SIZE)
        datagram->length = datagram->segment = STAMP_SIZE;
    return true;
}
