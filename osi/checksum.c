#include "osi/checksum.h"

#define FIELD_AT 7
#define MODULUS 255

struct sums {
    int plain, weighted;
};

static struct sums sums_of(const uint8_t *header, size_t length)
{
    uint64_t plain = 0;
    uint64_t weighted = 0;
    for (size_t i = 0; i < length; i++) {
        plain += header[i];
        weighted += plain;
    }
    return (struct sums){(int)(plain % MODULUS), (int)(weighted % MODULUS)};
}

/* From 1 to 255, since 0 is sent as 255. */
static uint8_t octet_of(int sum)
{
    sum %= MODULUS;
    return (uint8_t)(sum > 0 ? sum : sum + MODULUS);
}

bool checksum_is_used(const uint8_t *header)
{
    return header[FIELD_AT] || header[FIELD_AT + 1];
}

bool checksum_sums_are_zero(const uint8_t *octets, size_t length)
{
    struct sums sums = sums_of(octets, length);
    return sums.plain == 0 && sums.weighted == 0;
}

bool checksum_is_good(const uint8_t *header, size_t length)
{
    return !checksum_is_used(header) || checksum_sums_are_zero(header, length);
}

void checksum_set(uint8_t *header, size_t length)
{
    header[FIELD_AT] = header[FIELD_AT + 1] = 0;
    struct sums sums = sums_of(header, length);
    int after = (int)length - FIELD_AT - 1;
    header[FIELD_AT] = octet_of(after * sums.plain - sums.weighted);
    header[FIELD_AT + 1] = octet_of(sums.weighted - (after + 1) * sums.plain);
}
