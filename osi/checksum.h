/* Fletcher's checksum of CLNP and ES-IS headers, which both keep it in octets 8 and 9. A header has
 * 9 to 255 octets. */
#ifndef OSI_CHECKSUM_H
#define OSI_CHECKSUM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A field of zero says that the sender computed none. */
bool checksum_is_used(const uint8_t *header);

/* True also where none is used. */
bool checksum_is_good(const uint8_t *header, size_t length);

void checksum_set(uint8_t *header, size_t length);

/* For CLTP and IS-IS, whose checksums lie elsewhere and cover any length. */
bool checksum_sums_are_zero(const uint8_t *octets, size_t length);

#endif
