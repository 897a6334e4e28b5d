/* The declarations and getters of what the two MIBs have alike, under different numbers. */
#ifndef AGENT_SNMP_DISMAN_COLUMNS_H
#define AGENT_SNMP_DISMAN_COLUMNS_H

#include "agent/snmp/disman/model.h"

#define COLUMN_OWNER 1
#define COLUMN_TEST_NAME 2

/* A column's name is its descriptor, less pingCtl or traceRouteCtl. It is also its key in the state
 * file. */
#define CONTROL(number, name, type, member, ...)                                                   \
    TREE_NODE(number, name, type, TREE_FIELD(struct control, member), .get = column_get_control,   \
              .flags = TREE_WRITABLE, __VA_ARGS__)
#define CONTROL_INDEX(number, name)                                                                \
    TREE_NODE(number, name, TREE_TEXT, .max = INDEX_TEXT_MAX, .flags = TREE_NOT_ACCESSIBLE)
#define CONTROL_ROW_STATUS(number)                                                                 \
    TREE_NODE(number, "RowStatus", TREE_ROW_STATUS, .get = column_get_row_status,                  \
              .flags = TREE_WRITABLE)

/* A table and its one entry. The arguments after the columns go to the table. */
#define DISMAN_TABLE(number_, name_, rows_, columns, ...)                                          \
    {.number = (number_),                                                                          \
     .name = (name_),                                                                              \
     .type = TREE_TABLE,                                                                           \
     .rows = (rows_),                                                                              \
     .children = TREE_CHILDREN(TREE_NODE(1, "test", TREE_ENTRY, .children = (columns),             \
                                         .index = TREE_NUMBERS(COLUMN_OWNER, COLUMN_TEST_NAME))),  \
     __VA_ARGS__}

#define MAX_CONCURRENT(name)                                                                       \
    TREE_NODE(1, name, TREE_UNSIGNED, TREE_FIELD(struct mib, max_concurrent),                      \
              .flags = TREE_WRITABLE)

extern const struct tree_label target_types[], source_types[], admin_labels[], storage_labels[];

struct tree_rows *rows_of_controls(void *mib);
struct tree_rows *rows_of_history(void *mib);

/* These read a struct control_row. The last gives the address that a name stood for. */
bool column_get_control(const void *row, const struct tree_node *leaf, struct tree_value *value);
bool column_get_row_status(const void *row, const struct tree_node *leaf, struct tree_value *value);
bool column_get_oper_status(const void *row, const struct tree_node *leaf,
                            struct tree_value *value);
bool column_get_resolved(const void *row, const struct tree_node *leaf, struct tree_value *value);

/* OPER_NONE where the results table has no such row. */
enum oper_status oper_status_of(const struct control_row *row);

/* A column of a history table. */
#define HISTORY(number, name, type, member)                                                        \
    TREE_NODE(number, name, type, TREE_FIELD(struct probe_record, member),                         \
              .get = column_get_history)

bool column_get_history(const void *row, const struct tree_node *leaf, struct tree_value *value);

#endif
