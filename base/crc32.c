#include "base/crc32.h"

#define BIT(c) (((c) >> 1) ^ (((c) & 1U) * 0xedb88320U))
#define NIBBLE(c) BIT(BIT(BIT(BIT(c))))
#define FOUR(c) NIBBLE(c), NIBBLE((c) + 1U), NIBBLE((c) + 2U), NIBBLE((c) + 3U)

uint32_t crc32_add(uint32_t crc, const void *data, size_t length)
{
    static const uint32_t nibbles[16] = {FOUR(0U), FOUR(4U), FOUR(8U), FOUR(12U)};
    const uint8_t *octets = data;
    crc = ~crc;
    for (size_t i = 0; i < length; i++) {
        crc ^= octets[i];
        crc = (crc >> 4) ^ nibbles[crc & 15];
        crc = (crc >> 4) ^ nibbles[crc & 15];
    }
    return ~crc;
}
