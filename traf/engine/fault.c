#include "traf/engine/fault.h"

#include <errno.h>

enum run_fault fault_of_errno(int cause)
{
    switch (cause) {
    case EHOSTUNREACH:
    case EHOSTDOWN:
    case ENETUNREACH:
    case ENETDOWN:
    case ETIMEDOUT:
        return FAULT_DEAD_HOST;
    case ECONNREFUSED:
        return FAULT_REFUSED;
    case ECONNRESET:
    case EPIPE:
        return FAULT_CLOSED;
    case EMFILE:
    case ENFILE:
    case ENOBUFS:
    case ENOMEM:
        return FAULT_SHORTAGE;
    default:
        return FAULT_CONNECTION;
    }
}
