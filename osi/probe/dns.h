/* NSAPs in DNS messages (RFC 1706). */
#ifndef OSI_PROBE_DNS_H
#define OSI_PROBE_DNS_H

#include "osi/probe/hosts.h"

enum osi_dns_type {
    OSI_DNS_PTR = 12,
    OSI_DNS_NSAP = 22,
};

/* The address's hex digits, last first, under "nsap.int.". Returns `out`. */
char *osi_dns_reverse_name(const struct nsap *address, char out[OSI_NAME_SIZE]);

/* The first NSAP record, and the first PTR record, among a response's answers. */
bool osi_dns_read_address(const uint8_t *message, size_t length, struct nsap *address);
bool osi_dns_read_name(const uint8_t *message, size_t length, char name[OSI_NAME_SIZE]);

#endif
