#include "agent/snmp/disman/test.h"

#include <stdlib.h>

#include "agent/snmp/disman/control.h"
#include "agent/snmp/disman/history.h"
#include "traf/job/job_persist.h"
#include "traf/job/runner.h"

#define FIRST_BIT 0x80
#define RESULTS_TABLE 3

static struct test *of_driver(struct job_driver *driver)
{
    return CONTAINER_OF(driver, struct test, driver);
}

static void enter(struct test *test, enum oper_status oper)
{
    test->mib->admitted -= test->admitted;
    test->admitted = false;
    test->oper = oper;
    test->mib->traf->tree->generation++;
}

/* A manager may change the settings that the MIB has no column for, such as a port. */
static bool may_change(struct job_driver *driver, const struct job_settings *settings,
                       struct tree_refusal *refusal)
{
    const struct test *test = of_driver(driver);
    const struct job *job = test->row.job;
    const struct tree_node *changed = NULL;
    struct job_values values;
    control_job_values(test->mib->kind, &test->control, &values);
    for (struct job_value *item = values.items; item < values.items + values.count; item++)
        if (tree_read(item->leaf, &job->settings, &item->value) && !job_value_holds(item, settings))
            changed = item->leaf;
    if (!changed && settings->suspended == job->settings.suspended)
        return true;
    return tree_refuse(refusal, TREE_FORBIDDEN, changed ? changed->number : 0,
                       "job %u is a row of %sCtlTable; change its %s there", job->id,
                       test->mib->kind->name, changed ? changed->name : "rowStatus");
}

void test_started(struct test *test)
{
    test->control.admin = ADMIN_ENABLED;
    enter(test, OPER_ENABLED);
    test->mib->kind->reset(test);
    runner_hasten(test->row.job);
}

static void on_commanded(struct job_driver *driver, enum traf_command command)
{
    struct test *test = of_driver(driver);
    if (command == TRAF_START) {
        test_started(test);
    } else if (command == TRAF_ABORT) {
        test->control.admin = ADMIN_DISABLED;
        enter(test, test->oper ? OPER_DISABLED : OPER_NONE);
    } else {
        if (test->control.storage == STORAGE_NON_VOLATILE)
            persist_behind(test->mib->traf, test->mib->kind->name, test->row.job->id, NULL);
        test_free(test);
    }
}

static bool is_for_many(const char *host)
{
    struct address address;
    return address_from_host_in_any_zone(host, &address) &&
           (address_is_multicast(&address) ||
            (address.any.sa_family == AF_INET && address.v4.sin_addr.s_addr == INADDR_BROADCAST));
}

static enum run_fault admit(struct job_driver *driver, struct error *error)
{
    struct test *test = of_driver(driver);
    struct mib *mib = test->mib;
    const char *host = test->row.job->settings.run.host;
    enter(test, OPER_ENABLED);
    driver->unresolved = false;
    mib->kind->begin(test);
    if (is_for_many(host)) {
        test->refusal = RESPONSE_INVALID_ADDRESS;
        error_write(error, "%s is not the address of one host", host);
        return FAULT_CONNECTION;
    }
    if (mib->max_concurrent && mib->admitted >= mib->max_concurrent) {
        test->refusal = RESPONSE_LIMIT_REACHED;
        error_write(error, "%u tests are running; raise %sMaxConcurrentRequests", mib->admitted,
                    mib->kind->name);
        return FAULT_SHORTAGE;
    }
    test->admitted = true;
    mib->admitted++;
    return FAULT_NONE;
}

static struct packet_log *make_log(struct job_driver *driver)
{
    const struct fill *fill = of_driver(driver)->control.fill;
    return packet_log_create(fill ? fill->data : NULL, fill ? fill->length : 0);
}

static void on_packet_settled(struct job_driver *driver, const struct packet_outcome *packet)
{
    struct test *test = of_driver(driver);
    if (test->mib->kind->take_probe)
        test->mib->kind->take_probe(test, packet);
}

static void on_stepped(struct job_driver *driver, const struct trace_step *step)
{
    struct test *test = of_driver(driver);
    if (test->mib->kind->take_step)
        test->mib->kind->take_step(test, step);
}

static enum response_status status_of_failure(const struct test *test, enum run_fault fault)
{
    const struct job *job = test->row.job;
    const char *interface = job->settings.run.interface;
    if (test->refusal)
        return test->refusal;
    if (fault == FAULT_SHORTAGE)
        return RESPONSE_INTERNAL_ERROR;
    if (test->driver.unresolved)
        return RESPONSE_UNRESOLVED;
    if (fault == FAULT_DEAD_HOST)
        return RESPONSE_NO_ROUTE;
    if (*interface && !if_nametoindex(interface))
        return RESPONSE_INTERFACE_INACTIVE;
    bool has_no_address =
        !settings_type(&job->settings)->carrier && !job->runner.peer.any.sa_family;
    return has_no_address || !runner_may_send(job, &(struct error){""}) ? RESPONSE_INVALID_ADDRESS
                                                                        : RESPONSE_UNKNOWN;
}

static void on_run_ended(struct job_driver *driver, const struct run_error *failure)
{
    struct test *test = of_driver(driver);
    enum response_status status = failure->fault ? status_of_failure(test, failure->fault) : 0;
    /* A reload that forbids the target fails a run that was never due. */
    if (!test->admitted && !test->refusal)
        test->mib->kind->begin(test);
    test->refusal = 0;
    enter(test, OPER_COMPLETED);
    test->mib->kind->end(test, status);
}

struct test *test_add(struct mib *mib, const struct index_texts *index, struct job *job,
                      const struct control *control)
{
    static const struct job_driver_ops ops = {
        may_change, on_commanded, admit, make_log, on_packet_settled, on_stepped, on_run_ended};
    struct test *test = alloc_zero(1, mib->kind->test_size);
    test->row = (struct control_row){.job = job, .is_test = true};
    index_set(&test->row, index->owner, index->name);
    test->mib = mib;
    test->driver.ops = &ops;
    STAILQ_INIT(&test->history);
    job->user_data = &test->driver;
    tree_rows_insert(&mib->controls, test);
    mib->tests++;
    test_configure(test, control);
    return test;
}

/* net-snmp's thread may still hold a value that points into it. */
static void release_fill(struct test *test)
{
    if (test->control.fill)
        snmp_free_later(test->mib->snmp, test->control.fill);
}

void test_configure(struct test *test, const struct control *control)
{
    if (control->fill != test->control.fill)
        release_fill(test);
    test->control = *control;
    test->driver.pause = control->frequency * SECOND;
    probe_history_trim(test, control->max_rows);
    if (test->mib->kind->configured)
        test->mib->kind->configured(test);
}

void test_notify(struct test *test, enum notification which)
{
    const struct mib_kind *kind = test->mib->kind;
    const struct tree_node *controls = tree_entry(kind->control_table);
    const struct tree_node *results =
        tree_entry(tree_child(kind->control_table->parent, RESULTS_TABLE));
    struct notice_content content = {
        *kind->catalog.root,
        &test->row,
        {tree_child(controls, control_column(kind, CONTROL_MEMBER(target.type))),
         tree_child(controls, control_column(kind, CONTROL_MEMBER(target.address)))}};
    if (!(test->control.traps & (FIRST_BIT >> (which - 1))))
        return;
    content.oid.arcs[content.oid.length++] = CATALOG_NOTIFICATIONS;
    content.oid.arcs[content.oid.length++] = which;
    for (size_t i = 0; kind->notified_results[i]; i++)
        content.leaves[2 + i] = tree_child(results, kind->notified_results[i]);
    runner_refresh(test->row.job);
    snmp_notify(test->mib->snmp, notice_add_content, &content);
}

void test_free(struct test *test)
{
    struct mib *mib = test->mib;
    enter(test, OPER_NONE);
    if (mib->kind->release)
        mib->kind->release(test);
    probe_history_trim(test, 0);
    release_fill(test);
    test->row.job->user_data = NULL;
    tree_rows_remove(&mib->controls, test);
    mib->tests--;
    free(test);
}
