/* The declaration of a managed object. SNMP, HEMP, JSON and the MIB files all derive from it.
 *
 *     static struct tree_node *job_columns[] = {
 *         TREE_NODE(30, "sent", TREE_COUNTER64, TREE_FIELD(struct job, sent), .units = "packets",
 *                   .description = "Packets sent in this run."),
 *         NULL,
 *     };
 *
 * The tree belongs to the control thread. Other threads reach it through a mailbox. */
#ifndef TREE_NODE_H
#define TREE_NODE_H

#include "tree/refusal.h"
#include "tree/value.h"

#define TREE_DEPTH_MAX 8

enum tree_flag {
    TREE_WRITABLE = 1 << 0, /* a manager may set it */
    TREE_CREATE_ONLY =
        1 << 1, /* it may be given until its row is active; an index, only at first */
    TREE_HEMP_WRITABLE = 1 << 2, /* writable, but read-only in SNMP */
    TREE_SET_CREATES = 1 << 3,   /* on a table: an SNMP set of a missing row creates it */
    TREE_BULKY = 1 << 4, /* on a table: a datagram has its rows only if it names the table */
    TREE_NOT_ACCESSIBLE = 1 << 5, /* an index column that SNMP does not serve */
    TREE_SCRATCH =
        1 << 6, /* on a table: its rows are only questions, so a reader may change them */
};

/* RFC 2579. A TREE_ROW_STATUS leaf with no getter is of a table whose rows are always active. */
enum tree_row_status {
    TREE_ACTIVE = 1,
    TREE_NOT_IN_SERVICE,
    TREE_NOT_READY,
};

struct tree_label {
    int64_t number;
    const char *name;
};

/* true 1 and false 2. A bool field of an enumeration with these labels reads as one of them. */
extern const struct tree_label tree_truth[];
#define TREE_TRUE 1
#define TREE_FALSE 2

struct tree_node {
    uint32_t number;  /* HEMP tag and SNMP sub-identifier */
    const char *name; /* in paths, queries and JSON */
    enum tree_type type;
    unsigned flags;
    const char *description; /* ASCII, whole sentences */
    const char *units;

    /* A leaf. It reads from an object: its row, or the context of its dictionary. */
    int64_t min, max;                /* of the number or the length; both 0 for the type's own */
    const struct tree_label *labels; /* ended by a NULL name */
    size_t offset, size;             /* see TREE_FIELD */
    /* In place of a field. Returns false for no value. */
    bool (*get)(const void *object, const struct tree_node *leaf, struct tree_value *value);

    /* A dictionary, table or entry: in ascending order of number, and ended by NULL. */
    struct tree_node **children;

    /* An entry: the numbers of its index columns, ended by 0. */
    const uint32_t *index;

    /* A table. `refresh`, which is optional, runs each time a reader comes to a row. */
    struct tree_rows *(*rows)(void *context);
    void (*refresh)(void *context, void *row);

    /* A table, or a dictionary with writable leaves. */
    const struct tree_writer *writer;

    /* Set by tree_link and tree_bind. */
    struct tree_node *parent;
    void *context;
};

#define TREE_NODE(number_, name_, type_, ...)                                                      \
    (&(struct tree_node){.number = (number_), .name = (name_), .type = (type_), __VA_ARGS__})

/* Lists for `labels`, `index` and `children`, with their ends. */
#define TREE_LABELS(...) ((const struct tree_label[]){__VA_ARGS__, {0, NULL}})
#define TREE_NUMBERS(...) ((const uint32_t[]){__VA_ARGS__, 0})
#define TREE_CHILDREN(...) ((struct tree_node *[]){__VA_ARGS__, NULL})

/* The leaf is a member of its object: an integer or bool of any width for a number, a char array
 * for text, a struct nsap for an NSAP, or an array of octets. */
#define TREE_FIELD(type, member)                                                                   \
    .offset = offsetof(type, member), .size = sizeof(((type *)0)->member)

/* Adds a child, in order of number, to a node whose children are known only at run time. They must
 * all be added this way. The second adds a copy, and returns it. Neither is ever freed. */
void tree_adopt(struct tree_node *node, struct tree_node *child);
struct tree_node *tree_adopt_copy(struct tree_node *node, const struct tree_node *child);

/* Sets the parent of every node below. */
void tree_link(struct tree_node *node);

/* Gives a node, and all below it, the context that getters, tables and writers receive. */
void tree_bind(struct tree_node *node, void *context);

/* A child, or NULL. */
const struct tree_node *tree_child(const struct tree_node *node, uint32_t number);
const struct tree_node *tree_child_named(const struct tree_node *node, const char *name);

static inline const struct tree_node *tree_entry(const struct tree_node *table)
{
    return table->children[0];
}

/* The nodes from below the root down to this one. Returns how many. */
size_t tree_path(const struct tree_node *node, const struct tree_node *path[TREE_DEPTH_MAX]);

bool tree_is_index(const struct tree_node *leaf);

/* Whether a row of this entry is in service. */
bool tree_row_is_active(const struct tree_node *entry, const void *row);

/* The name of a number of an enumeration, or NULL. */
const char *tree_label_name(const struct tree_label *labels, int64_t number);

/* Reads a leaf. `row` is NULL outside a table. False where it has no value. A counter wraps, and
 * any other number stops at the end of its type's range. */
bool tree_read(const struct tree_node *leaf, const void *row, struct tree_value *value);

/* For a getter: reads the leaf's TREE_FIELD from another object than the row. */
bool tree_read_field(const struct tree_node *leaf, const void *object, struct tree_value *value);

/* Stores a number or text that has passed tree_check_value in a leaf's TREE_FIELD. */
void tree_write_field(const struct tree_node *leaf, void *object, const struct tree_value *value);

/* The range of a leaf's number or length. */
void tree_range(const struct tree_node *leaf, int64_t *min, int64_t *max);

/* Whether the leaf could hold the value: its range, labels, length and encoding. */
bool tree_check_value(const struct tree_node *leaf, const struct tree_value *value,
                      struct tree_refusal *refusal);

#endif
