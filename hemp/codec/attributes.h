/* Attributes: an agent's description of one of its objects. The ASN.1 type has no members for
 * syntax, access, labels or index, so those are appended to the description in square brackets:
 *
 *     The state of the job. [syntax: enumeration; access: read-only; values: defined(1) started(2)]
 *     One job. [syntax: entry; index: 1] */
#ifndef HEMP_CODEC_ATTRIBUTES_H
#define HEMP_CODEC_ATTRIBUTES_H

#include "hemp/codec/wire.h"
#include "tree/key.h"

#define ATTRIBUTES_NAME_MAX 63
#define ATTRIBUTES_TEXT_MAX 2047
#define ATTRIBUTES_LABELS_MAX 64

/* Writes the Attributes of a node. Pass a NULL node for a number that the agent does not have. */
void attributes_put(struct ber_writer *writer, uint32_t number, const struct tree_node *node);

/* The same, with the sentences of its description only if they fit in `spare` octets, which it then
 * lessens. The brackets are always there. */
void attributes_put_within(struct ber_writer *writer, uint32_t number, const struct tree_node *node,
                           size_t *spare);

/* All text is printable ASCII. The labels point into the structure, so it must not be copied. */
struct attributes {
    uint32_t number;
    uint32_t universal_tag; /* BER_NULL where the agent has no such object */
    char name[ATTRIBUTES_NAME_MAX + 1];
    char units[ATTRIBUTES_NAME_MAX + 1];
    char description[ATTRIBUTES_TEXT_MAX + 1]; /* without the brackets */
    unsigned wrap_bits;                        /* a counter wraps at 2 to this power; else 0 */

    /* From the brackets. Without them, the type is a guess from the universal tag. */
    enum tree_type type;
    unsigned flags;                                      /* TREE_WRITABLE, TREE_CREATE_ONLY or 0 */
    struct tree_label labels[ATTRIBUTES_LABELS_MAX + 1]; /* ended by a NULL name */
    uint32_t index[TREE_INDEX_MAX + 1];                  /* of an entry; ended by 0 */
};

bool attributes_read(const struct ber_item *item, struct attributes *attributes);

/* The words that stand after "syntax:" and "access:". */
const char *attributes_syntax_name(enum tree_type type);
const char *attributes_access_name(unsigned flags);

#endif
