#include "osi/reason.h"

static const char *const texts[UINT8_MAX + 1] = {
    [CLNP_UNSPECIFIED] = "reason not specified",
    [CLNP_PROCEDURE_ERROR] = "protocol procedure error",
    [CLNP_BAD_CHECKSUM] = "incorrect checksum",
    [CLNP_CONGESTION] = "discarded due to congestion",
    [CLNP_HEADER_SYNTAX] = "header syntax error",
    [CLNP_SEGMENTATION_NEEDED] = "segmentation needed but not permitted",
    [CLNP_INCOMPLETE] = "incomplete PDU received",
    [CLNP_DUPLICATE_OPTION] = "duplicate option",
    [CLNP_UNREACHABLE] = "destination address unreachable",
    [CLNP_UNKNOWN_DESTINATION] = "destination address unknown",
    [CLNP_SOURCE_ROUTE_ERROR] = "unspecified source routing error",
    [CLNP_SOURCE_ROUTE_SYNTAX] = "syntax error in source routing field",
    [CLNP_SOURCE_ROUTE_UNKNOWN] = "unknown address in source routing field",
    [CLNP_PATH_NOT_ACCEPTABLE] = "path not acceptable",
    [CLNP_EXPIRED_IN_TRANSIT] = "lifetime expired in transit",
    [CLNP_EXPIRED_IN_REASSEMBLY] = "lifetime expired during reassembly",
    [CLNP_UNSUPPORTED_OPTION] = "unsupported option",
    [CLNP_UNSUPPORTED_VERSION] = "unsupported protocol version",
    [CLNP_UNSUPPORTED_SECURITY] = "unsupported security option",
    [CLNP_UNSUPPORTED_SOURCE_ROUTE] = "unsupported source routing option",
    [CLNP_UNSUPPORTED_RECORD_ROUTE] = "unsupported route recording option",
    [CLNP_REASSEMBLY_INTERFERENCE] = "reassembly interference",
};

const char *clnp_reason_text(uint8_t reason)
{
    return texts[reason] ? texts[reason] : "unknown reason";
}
