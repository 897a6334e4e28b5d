/* OSI addresses and their prefixes, as octets and as text. */
#ifndef BASE_NSAP_H
#define BASE_NSAP_H

#include <stdint.h>

#include "base/error.h"

#define NSAP_MAX 20
#define NSAP_TEXT_SIZE 52

struct nsap {
    uint8_t length;
    uint8_t octets[NSAP_MAX];
};

/* Reads 1 to 20 octets of hex: either case, dots anywhere or none, perhaps 0x in front. */
bool nsap_parse(const char *text, struct nsap *out, struct error *error);

/* False where `length` is not 1 to 20. */
bool nsap_set(struct nsap *out, const uint8_t *octets, size_t length);

/* RFC 1574's form: the first octet, then pairs, as in 49.0001.0000.0000.0001.00. Returns `out`. */
char *nsap_format(const struct nsap *nsap, char out[NSAP_TEXT_SIZE]);

bool nsap_equal(const struct nsap *a, const struct nsap *b);

/* In the order of SNMP's indexes: the shorter first. */
int nsap_compare(const struct nsap *a, const struct nsap *b);

#endif
