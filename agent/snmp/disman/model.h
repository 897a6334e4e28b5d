/* The data that the files of this folder share. All of it belongs to the control thread.
 *
 * Each row of a control table stands for one job. A test is a row that a manager made; it drives a
 * job of its own. With `snmp view disman`, each named job has a read-only row too. */
#ifndef AGENT_SNMP_DISMAN_MODEL_H
#define AGENT_SNMP_DISMAN_MODEL_H

#include "agent/snmp/disman/conventions.h"
#include "agent/snmp/module.h"
#include "traf/job/driver.h"

#define INDEX_TEXT_MAX 32 /* octets of an owner, and of a test's name */
#define OWN_OWNER "hempd" /* of the named jobs */
#define TESTS_MAX 10000   /* in each MIB */
#define CONCURRENT_DEFAULT 10

enum admin_status {
    ADMIN_ENABLED = 1,
    ADMIN_DISABLED,
};

enum oper_status {
    OPER_NONE, /* it has no row in the results table */
    OPER_ENABLED,
    OPER_DISABLED,
    OPER_COMPLETED,
};

enum storage_type {
    STORAGE_VOLATILE = 2,
    STORAGE_NON_VOLATILE = 3,
    STORAGE_READ_ONLY = 5,
};

/* The last arc of a notification. Its bit in trapGeneration is one less. */
enum notification {
    NOTIFY_PROBE_FAILED = 1,
    NOTIFY_PATH_CHANGED = 1,
    NOTIFY_TEST_FAILED,
    NOTIFY_TEST_COMPLETED,
};

struct fill {
    size_t length;
    uint8_t data[];
};

/* The columns of pingCtlTable and traceRouteCtlTable, in their own units. */
struct control {
    struct inet_address target, source;
    struct octets description;
    uint32_t size, timeout, count, frequency, max_rows, if_index;
    uint8_t admin;   /* enum admin_status */
    uint8_t storage; /* enum storage_type */
    uint8_t traps;   /* the one octet of trapGeneration */
    uint8_t type;    /* a ping's protocol, or a traceroute's method */
    uint8_t ds_field;
    bool bypass;

    /* Ping. */
    struct fill *fill; /* NULL for the default. Copies share it, and the test frees it. */
    uint8_t probe_filter, test_filter;

    /* Traceroute. */
    uint16_t port;
    uint8_t initial_ttl, max_ttl, max_failures;
    bool dont_fragment, create_hops;
};

/* Those that both MIBs have, as initializers. */
#define CONTROL_DEFAULTS                                                                           \
    .timeout = 3, .max_rows = 50, .admin = ADMIN_DISABLED, .storage = STORAGE_NON_VOLATILE

/* A row of a control table, and of its results table. */
struct control_row {
    struct tree_link link;
    struct job *job;
    bool is_test;
    uint8_t index_length;
    uint8_t index[2 * (1 + INDEX_TEXT_MAX)]; /* the owner and the name, as in an OID */
};

/* A row of a history table. That of a named job has no more members. */
struct history_row {
    struct tree_link link;
    struct control_row *owner;
};

/* What a history row shows. */
struct probe_record {
    uint32_t number;
    uint8_t ttl, probe; /* the rest of a traceroute's index; 0 for a ping */
    uint8_t status;     /* enum response_status */
    uint8_t reply_code;
    uint32_t response_ms;
    struct address responder;
    int64_t wall;
};

struct kept_probe {
    struct history_row row;
    STAILQ_ENTRY(kept_probe) by_age;
    struct probe_record record;
};

/* Each MIB puts this first in a larger structure. */
struct test {
    struct control_row row;
    struct job_driver driver;
    struct mib *mib;
    struct control control;
    enum oper_status oper;
    bool admitted;                /* it counts against the limit on concurrent requests */
    enum response_status refusal; /* why it was not admitted, or 0 */
    STAILQ_HEAD(, kept_probe) history;
    uint32_t history_count, history_number;
};

struct job_values;

/* What sets one of the two MIBs apart. */
struct mib_kind {
    const char *name; /* how its descriptors begin; also its section of the state file */
    struct catalog_mib catalog;
    struct tree_node *control_table;
    /* The columns of the results table that follow the target in a notification, ended by 0. */
    const uint32_t *notified_results;
    struct control defaults;
    tree_key_fn *history_key;

    /* Between a control's `type` and its OID. */
    void (*type_to_oid)(uint8_t type, struct tree_value *oid);
    bool (*type_from_oid)(const struct tree_value *oid, uint8_t *type);
    /* Adds the job's settings that are not common to both MIBs. */
    void (*add_job_values)(const struct control *control, struct job_values *values);
    /* The reverse, for a named job. */
    void (*describe_job)(const struct job *job, struct control *control);

    size_t test_size;
    /* It has been enabled, so its results begin anew. */
    void (*reset)(struct test *test);
    /* One test begins, has the outcome of a probe, and ends. `failure` is 0 unless it was cut
     * short.
     */
    void (*begin)(struct test *test);
    void (*take_probe)(struct test *test, const struct packet_outcome *packet);
    void (*take_step)(struct test *test, const struct trace_step *step); /* either one is NULL */
    void (*end)(struct test *test, enum response_status failure);
    /* Optional: its control has changed, and it is about to be freed. */
    void (*configured)(struct test *test);
    void (*release)(struct test *test);
};

/* The context of one MIB's nodes. */
struct mib {
    const struct mib_kind *kind;
    struct traf *traf;
    struct snmp *snmp;
    struct tree_rows controls, history, hops;
    size_t tests, planned_tests, kept_probes;
    uint32_t max_concurrent, admitted;
};

/* NULL for the row of a named job. */
static inline struct test *test_of(const struct control_row *row)
{
    return row->is_test ? CONTAINER_OF(row, struct test, row) : NULL;
}

#endif
