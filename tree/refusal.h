/* Why a change was refused, in terms that each protocol maps to its own error codes. */
#ifndef TREE_REFUSAL_H
#define TREE_REFUSAL_H

#include <stdint.h>

#include "base/error.h"

enum tree_fault {
    /*                        HEMP  SNMP */
    TREE_NOT_WRITABLE = 1, /* 106   notWritable */
    TREE_WRONG_LENGTH,     /* 105   wrongLength */
    TREE_WRONG_VALUE,      /* 105   wrongValue: it could never be accepted */
    TREE_INCONSISTENT,     /* 105   inconsistentValue: not with the other values, or not now */
    TREE_NO_ROW,           /* 105   inconsistentName */
    TREE_NO_CREATION,      /* 105   noCreation: no such row can ever be made */
    TREE_FORBIDDEN,        /* 106   inconsistentValue: the configuration rules it out */
    TREE_TRANSITION,       /* 107   inconsistentValue */
    TREE_LIMIT,            /* 103   resourceUnavailable */
    TREE_FAILED,           /* 102   commitFailed */
    TREE_BUSY,             /* no manager hears of it: see txn.h */
};

struct tree_refusal {
    enum tree_fault fault;
    struct error error;
    const struct tree_edit *edit; /* set by the transaction; NULL if no one edit is at fault */
    uint32_t column;              /* the number of the leaf at fault, or 0 */
};

/* Fills in a refusal, with a printf format, and is false. */
#define tree_refuse(refusal, why, leaf_number, ...)                                                \
    ((refusal)->fault = (why), (refusal)->column = (leaf_number),                                  \
     error_set(&(refusal)->error, __VA_ARGS__))

#endif
