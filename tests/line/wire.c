#include "tests/line/wire.h"

#include <sys/param.h>

#include "base/clock.h"

static bool happens(struct wire *wire, double chance)
{
    bool fault = chance > 0 && (double)(random_next(&wire->random) >> 11) * 0x1p-53 < chance;
    wire->faults += fault;
    return fault;
}

static void arrive(struct wire *wire, uint8_t octet)
{
    if (wire->unplugged || wire->count == WIRE_CAPACITY)
        return;
    size_t at = (wire->first + wire->count++) % WIRE_CAPACITY;
    wire->octets[at] = octet;
    wire->arrivals[at] = wire->free_at + wire->settings.delay;
}

void wire_send(struct wire *wire, const uint8_t *octets, size_t length, int64_t now)
{
    const struct wire_settings *settings = &wire->settings;
    wire->sent += length;
    for (size_t i = 0; i < length; i++) {
        wire->free_at = MAX(wire->free_at, now) + 10 * SECOND / settings->baud;
        uint8_t octet = octets[i];
        if (happens(wire, settings->insert))
            arrive(wire, random_next(&wire->random));
        if (happens(wire, settings->damage))
            octet ^= random_between(&wire->random, 1, UINT8_MAX);
        if (!happens(wire, settings->drop))
            arrive(wire, octet);
    }
}

size_t wire_receive(struct wire *wire, uint8_t *octets, size_t size, int64_t now)
{
    size_t length = 0;
    for (; length < size && wire->count && wire->arrivals[wire->first] <= now; wire->count--) {
        octets[length++] = wire->octets[wire->first];
        wire->first = (wire->first + 1) % WIRE_CAPACITY;
    }
    return length;
}

int64_t wire_deadline(const struct wire *wire)
{
    if (!wire->count)
        return CLOCK_NEVER;
    return MIN(wire->arrivals[wire->first] + MILLISECOND,
               wire->arrivals[(wire->first + wire->count - 1) % WIRE_CAPACITY]);
}
