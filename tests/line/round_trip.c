#include "tests/line/round_trip.h"

#include <assert.h>
#include <stdlib.h>
#include <sys/param.h>

static void keep(const uint8_t *packet, size_t length, void *context)
{
    struct round_trip *trip = context;
    assert(length > 0);
    memcpy(trip->packet, packet, length);
    trip->length = length;
    trip->packets++;
}

bool round_trip_decode(struct round_trip *trip, const uint8_t *coded, size_t length)
{
    return trip->coder->decode(trip->decoder, coded, length, keep, trip);
}

struct round_trip *round_trip_create(const struct tw_coder *coder, bool trusted)
{
    struct round_trip *trip = alloc_zero(1, sizeof *trip);
    trip->coder = coder;
    trip->encoder = alloc_zero(1, coder->encoder_size);
    trip->decoder = alloc_zero(1, coder->decoder_size);
    struct writer out = writer_of(trip->coded, sizeof trip->coded);
    coder->reset(trip->encoder, trusted, &out);
    if (!round_trip_decode(trip, trip->coded, out.at))
        abort();
    return trip;
}

void round_trip_destroy(struct round_trip *trip)
{
    free(trip->encoder);
    free(trip->decoder);
    free(trip);
}

size_t round_trip(struct round_trip *trip, const uint8_t *packet, size_t length, size_t piece)
{
    size_t before = trip->packets;
    struct writer out = writer_of(trip->coded, sizeof trip->coded);
    trip->coder->encode(trip->encoder, packet, length, &out);
    for (size_t at = 0; at < out.at; at += piece)
        if (!round_trip_decode(trip, trip->coded + at, MIN(piece, out.at - at)))
            abort();
    assert(!out.failed && trip->packets == before + 1);
    assert(trip->length == length && memcmp(trip->packet, packet, length) == 0);
    return out.at;
}

void round_trip_fuzz(const struct tw_coder *coder, const uint8_t *data, size_t size)
{
    struct round_trip *trip = round_trip_create(coder, true);
    round_trip_decode(trip, data, size);
    round_trip_destroy(trip);

    trip = round_trip_create(coder, size % 2);
    uint8_t packet[UINT8_MAX] = {0};
    for (struct reader in = reader_of(data, size); !in.failed;) {
        size_t length = reader_octet(&in);
        const uint8_t *changes = reader_take(&in, length);
        for (size_t i = 0; changes && i < length; i++)
            packet[i] ^= changes[i];
        if (changes && length)
            round_trip(trip, packet, length, 1 + size % 40);
    }
    round_trip_destroy(trip);
}
