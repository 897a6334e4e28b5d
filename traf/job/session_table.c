#include "traf/job/session_table.h"

#include "traf/job/edits.h"
#include "traf/job/session.h"

static bool get_session_vector(const void *row, const struct tree_node *leaf UNUSED,
                               struct tree_value *value)
{
    uint8_t vector[SESSION_VECTOR_SIZE];
    session_vector(row, vector);
    return tree_value_octets(value, vector, sizeof vector);
}

static bool get_row_status(const void *row, const struct tree_node *leaf UNUSED,
                           struct tree_value *value)
{
    const struct session *session = row;
    return tree_value_number(value, session->suspended ? TREE_NOT_IN_SERVICE : TREE_ACTIVE);
}

static struct tree_rows *rows_of_sessions(void *traf)
{
    return &((struct traf *)traf)->sessions;
}

static struct tree_node *session_columns[] = {
    TREE_NODE(1, "id", TREE_UNSIGNED, TREE_FIELD(struct session, id), ID_RANGE,
              .description = "The session's number. Session 1 always exists."),
    TREE_NODE(2, "state", TREE_ENUM, TREE_FIELD(struct session, state),
              .labels = TREE_LABELS({SESSION_DEFINED, "defined"}, {SESSION_STARTED, "started"},
                                    {SESSION_ABORTED, "aborted"}, {SESSION_ACTIVE, "active"}),
              .description = "The state of IEN 172. A session with a started job is active."),
    TREE_NODE(3, "command", TREE_ENUM, .get = edits_read_command, .flags = TREE_WRITABLE,
              .labels = TREE_LABELS({TRAF_NO_COMMAND, "none"}, {TRAF_START, "start"},
                                    {TRAF_ABORT, "abort"}, {TRAF_END, "end"}),
              .description = "Setting it gives a command. To abort an active session, or to end "
                             "any, ends its jobs. It always reads 0."),
    TREE_NODE(4, "stateVector", TREE_OCTETS, .get = get_session_vector, .min = SESSION_VECTOR_SIZE,
              .max = SESSION_VECTOR_SIZE,
              .description = "The session state vector of IEN 172, section 4.3.3."),
    TREE_NODE(5, "owner", TREE_TEXT, TREE_FIELD(struct session, owner), .flags = TREE_CREATE_ONLY,
              .max = SESSION_OWNER_SIZE - 1,
              .description = "Who made the session; by default, where that request came from."),
    TREE_NODE(6, "rowStatus", TREE_ROW_STATUS, .get = get_row_status, .flags = TREE_WRITABLE,
              .description = "createAndGo defines a session, and destroy ends it. One that is not "
                             "in service cannot start, and is kept until it is destroyed."),
    NULL,
};

struct tree_node session_table = {
    .number = 1,
    .name = "sessions",
    .type = TREE_TABLE,
    .description = "Sessions, which hold jobs.",
    .rows = rows_of_sessions,
    .writer = &session_writer,
    .children =
        TREE_CHILDREN(TREE_NODE(1, "session", TREE_ENTRY, .index = TREE_NUMBERS(1),
                                .children = session_columns, .description = "One session.")),
};
