#include "traf/probes/stamp/packet.h"

#include <netinet/in.h>

#include "base/bytes.h"
#include "base/clock.h"
#include "base/util.h"

/* Both packets start with a mark: sequence number, timestamp and error estimate. A reply also
 * holds the mark of its request. */
enum {
    MARK_SEQUENCE = 0,
    MARK_TIME = 4,
    MARK_ESTIMATE = 12,
    MARK_SIZE = 14,

    AT_SESSION = 14,
    AT_RECEIVED = 16,
    AT_SENDER_MARK = 24,
    AT_ZEROS = 38,
    AT_TTL = 40,
};

/* The error estimate, RFC 4656 section 4.1.2 and RFC 8186: multiplier * 2^(scale - 32) seconds. */
#define ESTIMATE_SYNCHRONIZED 0x8000
#define ESTIMATE_PTP 0x4000
#define ESTIMATE_SCALE_MASK 0x3f
#define ESTIMATE_MULTIPLIER_MAX 0xff

#define NTP_SECONDS_AT_1970 INT64_C(2208988800)
#define NTP_SECOND (UINT64_C(1) << 32)
#define TAI_AHEAD_OF_UTC (37 * SECOND) /* since 2017 */
#define ERROR_MAX (1000000 * SECOND)
#define ERROR_UNKNOWN (16 * SECOND) /* as the kernel has it */

/* Where each stretch of fields lies in the two layouts. */
static const struct {
    uint8_t base, authenticated, length;
} stretches[] = {
    {MARK_SEQUENCE, 0, 4},
    {MARK_TIME, 16, 12},
    {AT_RECEIVED, 32, 8},
    {AT_SENDER_MARK, 48, 4},
    {AT_SENDER_MARK + MARK_TIME, 64, 10},
    {AT_TTL, 80, 1},
};

static bool is_zero(const uint8_t *octets, size_t length)
{
    static const uint8_t zeros[STAMP_SIZE];
    return memcmp(octets, zeros, length) == 0;
}

void stamp_clock_refresh(struct stamp_clock_cache *cache, int64_t now)
{
    int64_t error;
    if (now < cache->expires)
        return;
    cache->clock.synchronized = clock_is_synchronized(&error);
    cache->clock.error = cache->clock.synchronized ? error : ERROR_UNKNOWN;
    cache->expires = now + SECOND;
}

/* Seconds in 32.32 fixed point. Rounding up here and down there makes the round trip exact. */
uint64_t stamp_to_fixed(int64_t span)
{
    uint64_t fraction = ((uint64_t)(span % SECOND) * NTP_SECOND + SECOND - 1) / SECOND;
    return (uint64_t)(span / SECOND) * NTP_SECOND + fraction;
}

int64_t stamp_from_fixed(uint64_t fixed)
{
    return (int64_t)(fixed / NTP_SECOND * SECOND + fixed % NTP_SECOND * SECOND / NTP_SECOND);
}

/* NTP's seconds wrap in 2036. Unsigned arithmetic maps them onto 1970 to 2106. */
uint64_t stamp_to_ntp(int64_t time)
{
    return stamp_to_fixed(time) + NTP_SECONDS_AT_1970 * NTP_SECOND;
}

static int64_t read_time(const uint8_t *from, bool ptp)
{
    if (ptp)
        return (int64_t)(load_be(from, 4) * SECOND + load_be(from + 4, 4)) - TAI_AHEAD_OF_UTC;
    return stamp_from_fixed(load_be(from, 8) - NTP_SECONDS_AT_1970 * NTP_SECOND);
}

static uint16_t estimate_of(struct stamp_clock clock)
{
    uint64_t multiplier = stamp_to_fixed(clock.error > 0 ? clock.error : 1);
    unsigned scale = 0;
    for (; multiplier > ESTIMATE_MULTIPLIER_MAX; scale++)
        multiplier = (multiplier + 1) / 2;
    return (clock.synchronized ? ESTIMATE_SYNCHRONIZED : 0) | scale << 8 | multiplier;
}

static struct stamp_clock clock_of(uint16_t estimate)
{
    unsigned scale = estimate >> 8 & ESTIMATE_SCALE_MASK;
    uint64_t multiplier = estimate & ESTIMATE_MULTIPLIER_MAX;
    bool huge = multiplier > stamp_to_fixed(ERROR_MAX) >> scale;
    return (struct stamp_clock){
        .synchronized = estimate & ESTIMATE_SYNCHRONIZED,
        .error = huge ? ERROR_MAX : stamp_from_fixed(multiplier << scale),
    };
}

static bool uses_ptp(const uint8_t *mark)
{
    return load_be(mark + MARK_ESTIMATE, 2) & ESTIMATE_PTP;
}

static struct stamp_request read_mark(const uint8_t *mark)
{
    return (struct stamp_request){
        .sequence = load_be(mark + MARK_SEQUENCE, 4),
        .sent = read_time(mark + MARK_TIME, uses_ptp(mark)),
        .clock = clock_of(load_be(mark + MARK_ESTIMATE, 2)),
    };
}

void stamp_request_write(uint8_t packet[STAMP_SIZE], const struct stamp_request *request)
{
    memset(packet, 0, STAMP_SIZE);
    store_be(packet + MARK_SEQUENCE, 4, request->sequence);
    store_be(packet + MARK_TIME, 8, stamp_to_ntp(request->sent));
    store_be(packet + MARK_ESTIMATE, 2, estimate_of(request->clock));
    store_be(packet + AT_SESSION, 2, request->session);
}

bool stamp_reply_read(const uint8_t *packet, size_t length, struct stamp_reply *reply)
{
    if (length < STAMP_REPLY_MIN)
        return false;
    struct stamp_request own = read_mark(packet);
    *reply = (struct stamp_reply){
        .request = read_mark(packet + AT_SENDER_MARK),
        .sequence = own.sequence,
        .received = read_time(packet + AT_RECEIVED, uses_ptp(packet)),
        .sent = own.sent,
        .clock = own.clock,
        .ttl = length > AT_TTL ? packet[AT_TTL] : 0,
    };
    reply->request.session = load_be(packet + AT_SESSION, 2);
    return true;
}

bool stamp_is_base_request(const uint8_t *packet, size_t length)
{
    return length >= STAMP_SIZE && is_zero(packet + AT_RECEIVED, STAMP_SIZE - AT_RECEIVED);
}

bool stamp_request_read(const uint8_t *packet, size_t length, struct stamp_request *request)
{
    if (length < STAMP_REQUEST_MIN)
        return false;
    *request = read_mark(packet);
    if (stamp_is_base_request(packet, length))
        request->session = load_be(packet + AT_SESSION, 2);
    return true;
}

void stamp_reply_time(struct stamp_reply *reply, struct stamp_clock_cache *cache, int64_t arrived,
                      int64_t now)
{
    stamp_clock_refresh(cache, now);
    reply->clock = cache->clock;
    reply->sent = clock_wall();
    /* The wall clock may have stepped since the kernel read it. */
    reply->received = arrived && arrived <= reply->sent ? arrived : reply->sent;
}

void stamp_reflect(uint8_t packet[STAMP_SIZE], const struct stamp_reply *reply)
{
    uint8_t sender_mark[MARK_SIZE];
    struct stamp_request own = {reply->sequence, reply->sent, reply->clock, reply->request.session};
    memcpy(sender_mark, packet, MARK_SIZE);
    stamp_request_write(packet, &own);
    store_be(packet + AT_RECEIVED, 8, stamp_to_ntp(reply->received));
    memcpy(packet + AT_SENDER_MARK, sender_mark, MARK_SIZE);
    packet[AT_TTL] = reply->ttl;
}

/* A reply has three timestamps, and was sent within a second or so of being received. The three
 * lie 12 octets apart, so a payload that merely repeats a pattern has them all equal. */
bool stamp_is_reply(const uint8_t *packet, size_t length)
{
    uint8_t base[STAMP_SIZE];
    if (length < STAMP_REPLY_MIN)
        return false;
    if (stamp_looks_authenticated(packet, length)) {
        stamp_from_authenticated(base, packet);
        packet = base;
    }
    for (size_t at = AT_ZEROS; at < AT_TTL && at < length; at++)
        if (packet[at])
            return false;
    uint64_t sent = load_be(packet + MARK_TIME, 8);
    uint64_t received = load_be(packet + AT_RECEIVED, 8);
    uint64_t asked = load_be(packet + AT_SENDER_MARK + MARK_TIME, 8);
    return received >= NTP_SECOND && asked >= NTP_SECOND && asked != received &&
           sent - received < 2 * NTP_SECOND;
}

/* Some routers send from STAMP's own port. */
bool stamp_may_answer(uint16_t source_port, const uint8_t *packet, size_t length)
{
    return (source_port >= IPPORT_RESERVED || source_port == STAMP_PORT) &&
           !stamp_is_reply(packet, length);
}

void stamp_to_authenticated(uint8_t fields[STAMP_FIELDS_SIZE], const uint8_t base[STAMP_SIZE])
{
    memset(fields, 0, STAMP_FIELDS_SIZE);
    for (size_t i = 0; i < COUNT_OF(stretches); i++)
        memcpy(fields + stretches[i].authenticated, base + stretches[i].base, stretches[i].length);
}

void stamp_from_authenticated(uint8_t base[STAMP_SIZE], const uint8_t fields[STAMP_FIELDS_SIZE])
{
    memset(base, 0, STAMP_SIZE);
    for (size_t i = 0; i < COUNT_OF(stretches); i++)
        memcpy(base + stretches[i].base, fields + stretches[i].authenticated, stretches[i].length);
}

bool stamp_looks_authenticated(const uint8_t *packet, size_t length)
{
    return length >= STAMP_AUTHENTICATED_SIZE &&
           is_zero(packet + MARK_TIME, AT_RECEIVED - MARK_TIME) &&
           !is_zero(packet + STAMP_FIELDS_SIZE, HMAC_SIZE);
}

void stamp_sign(uint8_t packet[STAMP_AUTHENTICATED_SIZE], const uint8_t base[STAMP_SIZE],
                EVP_MAC_CTX *hmac)
{
    stamp_to_authenticated(packet, base);
    hmac_sign(hmac, packet, STAMP_FIELDS_SIZE, packet + STAMP_FIELDS_SIZE);
}

bool stamp_verify(const uint8_t *packet, size_t length, EVP_MAC_CTX *hmac)
{
    return length >= STAMP_AUTHENTICATED_SIZE &&
           hmac_verify(hmac, packet, STAMP_FIELDS_SIZE, packet + STAMP_FIELDS_SIZE);
}
