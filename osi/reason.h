/* Why a CLNP PDU was discarded: the codes of ISO 8473's error report. */
#ifndef OSI_REASON_H
#define OSI_REASON_H

#include <stdint.h>

enum clnp_reason {
    CLNP_UNSPECIFIED = 0x00,
    CLNP_PROCEDURE_ERROR = 0x01,
    CLNP_BAD_CHECKSUM = 0x02,
    CLNP_CONGESTION = 0x03,
    CLNP_HEADER_SYNTAX = 0x04,
    CLNP_SEGMENTATION_NEEDED = 0x05,
    CLNP_INCOMPLETE = 0x06,
    CLNP_DUPLICATE_OPTION = 0x07,
    CLNP_UNREACHABLE = 0x80,
    CLNP_UNKNOWN_DESTINATION = 0x81,
    CLNP_SOURCE_ROUTE_ERROR = 0x90,
    CLNP_SOURCE_ROUTE_SYNTAX = 0x91,
    CLNP_SOURCE_ROUTE_UNKNOWN = 0x92,
    CLNP_PATH_NOT_ACCEPTABLE = 0x93,
    CLNP_EXPIRED_IN_TRANSIT = 0xa0,
    CLNP_EXPIRED_IN_REASSEMBLY = 0xa1,
    CLNP_UNSUPPORTED_OPTION = 0xb0,
    CLNP_UNSUPPORTED_VERSION = 0xb1,
    CLNP_UNSUPPORTED_SECURITY = 0xb2,
    CLNP_UNSUPPORTED_SOURCE_ROUTE = 0xb3,
    CLNP_UNSUPPORTED_RECORD_ROUTE = 0xb4,
    CLNP_REASSEMBLY_INTERFERENCE = 0xc0,
};

/* The value of the option "reason for discard". */
struct clnp_fault {
    uint8_t reason;
    uint8_t position; /* of the offending field, from 1; 0 where no one field is at fault */
};

/* Any code in lower-case words, such as "destination address unreachable". */
const char *clnp_reason_text(uint8_t reason);

#endif
