#include "hemp/query/processor.h"

#include "hemp/query/udp_reply_bound.h"
#include "tree/event.h"

/* Room for the copies of an error: one in each open object, and one at the end of the reply. */
#define ERRORS_SIZE (TREE_DEPTH_MAX * (sizeof(struct error) + 32))
#define LATER_STEPS_SIZE 1024 /* that descriptions leave free in a datagram */

void query_begin(struct query *query, const struct query_options *options, const uint8_t *origin,
                 const struct ber_item *data)
{
    *query = (struct query){.options = *options, .get.for_datagram = options->room};
    query->program = program_of(options->tree->root, origin, data);
}

void query_release(struct query *query)
{
    get_release(&query->get);
    change_release(&query->change);
}

bool query_may_change(const struct query *query)
{
    struct ber_reader reader = query->program.reader;
    int64_t code;
    for (struct ber_item item; query->options.may_write && ber_next(&reader, &item);)
        if (item.tag == WIRE_OPERATION && ber_integer(&item, &code) && code >= WIRE_SET)
            return true;
    return false;
}

static bool too_large(const struct query *query, const char *verb, struct wire_error *failure)
{
    return wire_fail(failure, WIRE_LIMIT, query->program.reader.at - query->program.origin,
                     "the reply %s too large for UDP, past the limit of one datagram or of %d "
                     "entries searched; use TCP. %s",
                     verb, LIMIT_DATAGRAM_WORK,
                     query->changed ? "The changes were made." : "Nothing was changed.");
}

static enum query_result stop(const struct query *query, const struct tree_node *scope,
                              struct ber_writer *out, const struct wire_error *failure)
{
    if (!query->emitted && !query->changed)
        return QUERY_REFUSED;
    for (; scope->parent; scope = scope->parent) {
        wire_put_error(out, failure);
        ber_close(out);
    }
    wire_put_error(out, failure);
    return QUERY_DONE;
}

/* A change of a scratch table only asks a question, and counts as a read. */
static bool only_asks(const struct step *step)
{
    return step->scope->flags & TREE_SCRATCH;
}

static bool begin_change(struct query *query, const struct step *step, struct wire_error *failure)
{
    const struct query_options *options = &query->options;
    const uint8_t *origin = query->program.origin;
    if (!options->may_write && !only_asks(step))
        return wire_fail(failure, WIRE_NOT_PERMITTED, step->at - origin,
                         "%s is not permitted with read access; use a write password or key",
                         wire_operation_name(step->operation));
    if (options->no_changes && !only_asks(step))
        return wire_fail(failure, WIRE_LIMIT, step->at - origin, "%s", options->no_changes);
    change_begin(&query->change, options->tree, options->manager, step);
    return true;
}

/* Pauses after each change too, so that others are served in between. */
static enum query_result run_change(struct query *query, struct ber_writer *out,
                                    struct wire_error *failure)
{
    struct change *change = &query->change;
    enum tree_progress progress = change_run(change, query->program.origin, out, failure);
    query->emitted |= change->stage == CHANGE_REPLYING;
    if (change->stage == CHANGE_REPLYING && !only_asks(&change->step)) {
        query->changed = true;
        query->events_raised = query->options.tree->next_event_id;
    }
    if (progress == TREE_WAITING || progress == TREE_PAUSED)
        return progress == TREE_WAITING ? QUERY_WAITING : QUERY_PAUSED;
    change_release(change);
    if (progress == TREE_REFUSED)
        return stop(query, change->step.scope, out, failure);
    if (change->step.operation == WIRE_SET)
        get_begin(&query->get, &change->step);
    return QUERY_PAUSED;
}

static void run_step(struct query *query, const struct step *step, struct ber_writer *out)
{
    if (step->operation == WIRE_BEGIN)
        ber_open(out, BER_CONTEXT | step->scope->number);
    else if (step->operation == WIRE_END)
        ber_close(out);
    else
        get_begin(&query->get, step);
    /* The whole tree's descriptions outgrow a datagram, and a manager needs the names. */
    if (query->options.room && step->operation == WIRE_GET_ATTRIBUTES && !step->match.start) {
        uint64_t needed = out->length + LATER_STEPS_SIZE + udp_reply_bound_of_brief(step);
        query->get.spare = needed < query->options.room ? query->options.room - needed : 0;
    }
    query->emitted = true;
}

/* False if this is a UDP request's first change, and the rest of the reply might not fit. */
static bool safe_to_run(const struct query *query, const struct step *step,
                        const struct ber_writer *out)
{
    size_t room = query->options.room;
    size_t used = out->length + ERRORS_SIZE;
    if (room == 0 || !step_changes(step) || only_asks(step) || query->changed ||
        !query->options.may_write)
        return true;
    return used < room && udp_reply_bound_fits(step, &query->program, room - used);
}

static enum query_result run(struct query *query, struct ber_writer *out,
                             struct query_budget *budget, struct wire_error *failure)
{
    while (!query->change.stage) {
        if (!get_run(&query->get, out, budget) || budget_spent(budget, out))
            return QUERY_PAUSED;
        const struct tree_node *scope = query->program.scope;
        struct step step;
        enum program_result result = program_next(&query->program, &step, failure);
        if (result == PROGRAM_END)
            return QUERY_DONE;
        if (result == PROGRAM_STEP && !safe_to_run(query, &step, out)) {
            too_large(query, "could be", failure);
            return QUERY_REFUSED;
        }
        if (result == PROGRAM_FAILED ||
            (step_changes(&step) && !begin_change(query, &step, failure)))
            return stop(query, scope, out, failure);
        if (!step_changes(&step))
            run_step(query, &step, out);
        budget->work--;
    }
    return run_change(query, out, failure);
}

/* After a change, safe_to_run has already bounded the work that is left. */
static enum query_result run_for_datagram(struct query *query, struct ber_writer *out, size_t work,
                                          struct wire_error *failure)
{
    struct query_budget budget = {.length = query->options.room + 1, .work = work};
    enum query_result result = run(query, out, &budget, failure);
    query->work_done += work - budget.work;
    if (result == QUERY_REFUSED || (out->length <= query->options.room &&
                                    (query->changed || query->work_done < LIMIT_DATAGRAM_WORK)))
        return result;
    too_large(query, "is", failure);
    return QUERY_REFUSED;
}

enum query_result query_run(struct query *query, struct ber_writer *out, struct query_budget budget,
                            struct wire_error *failure)
{
    if (!query->checked && !program_check(&query->program, failure))
        return QUERY_REFUSED;
    query->checked = true;
    return query->options.room ? run_for_datagram(query, out, budget.work, failure)
                               : run(query, out, &budget, failure);
}

bool query_may_reply(const struct query *query)
{
    return tree_events_written(query->options.tree, query->events_raised);
}
