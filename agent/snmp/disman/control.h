/* The columns of a control row: reading, writing and checking them, and the job that they ask for.
 */
#ifndef AGENT_SNMP_DISMAN_CONTROL_H
#define AGENT_SNMP_DISMAN_CONTROL_H

#include "agent/snmp/disman/model.h"

#define JOB_VALUES_MAX 24

#define CONTROL_MEMBER(member) offsetof(struct control, member)

/* The settings that a row gives its job. */
struct job_values {
    size_t count;
    struct job_value {
        const struct tree_node *leaf; /* of the job table */
        size_t member;                /* the CONTROL_MEMBER that it follows from */
        struct tree_value value;
    } items[JOB_VALUES_MAX];
};

bool control_read(const struct mib_kind *kind, const struct control *control,
                  const struct tree_node *leaf, struct tree_value *value);

/* Takes a value that has passed tree_check_value. A new fill is the caller's to free. */
bool control_write(const struct mib_kind *kind, struct control *control,
                   const struct tree_node *leaf, const struct tree_value *value,
                   struct tree_refusal *refusal);

/* Whether the columns agree with each other. */
bool control_check(const struct mib_kind *kind, const struct control *control,
                   struct tree_refusal *refusal);

/* The number of the column for a CONTROL_MEMBER, or 0. */
uint32_t control_column(const struct mib_kind *kind, size_t member);

void control_job_values(const struct mib_kind *kind, const struct control *control,
                        struct job_values *values);

/* For a kind's add_job_values: adds a number under the name of a job's column. */
void job_values_add(struct job_values *values, const char *name, size_t member, int64_t number);

/* The same for the protocol, and for the size nearest to the control's that this allows. */
void job_values_add_protocol(struct job_values *values, const struct control *control,
                             const struct probe_type *type);

/* Whether the settings have that value. */
bool job_value_holds(const struct job_value *item, const struct job_settings *settings);

#endif
