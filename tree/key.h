/* A row's index in SNMP's form, which is also the order of every table: a number is one part, and
 * a string is its length and then its octets. */
#ifndef TREE_KEY_H
#define TREE_KEY_H

#include "tree/node.h"

/* Two strings of 32 octets and three numbers, and room to tell such a key from a longer one. */
#define TREE_KEY_MAX 72
#define TREE_INDEX_MAX 4 /* columns */

struct tree_key {
    size_t length;
    uint32_t parts[TREE_KEY_MAX];
};

/* These append. A key that would pass TREE_KEY_MAX is cut, and then names no row. */
void tree_key_add_number(struct tree_key *key, uint32_t number);
void tree_key_add_octets(struct tree_key *key, const uint8_t *octets, size_t length);
void tree_key_add_value(struct tree_key *key, const struct tree_node *leaf,
                        const struct tree_value *value);

int tree_key_compare(const struct tree_key *a, const struct tree_key *b);

/* The values of an entry's index columns, in order. False where no row could have this key. */
bool tree_key_split(const struct tree_node *entry, const struct tree_key *key,
                    struct tree_value values[TREE_INDEX_MAX]);

#endif
