#include "hemp/query/processor.h"

#include "hemp/query/change.h"
#include "hemp/query/udp_reply_bound.h"

/* Room for the copies of an error: one in each open object, and one at the end of the reply. */
#define ERRORS_SIZE (TREE_DEPTH_MAX * (sizeof(struct error) + 32))

void query_begin(struct query *query, const struct query_options *options, const uint8_t *origin,
                 const struct ber_item *data)
{
    *query = (struct query){.options = *options};
    query->program = program_of(options->tree->root, origin, data);
}

void query_release(struct query *query)
{
    get_release(&query->get);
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

static bool run_change(struct query *query, const struct step *step, struct ber_writer *out,
                       struct wire_error *failure)
{
    const struct query_options *options = &query->options;
    const uint8_t *origin = query->program.origin;
    if (!options->may_write)
        return wire_fail(failure, WIRE_NOT_PERMITTED, step->at - origin,
                         "%s is not permitted with read access; use a write password or key",
                         wire_operation_name(step->operation));
    if (options->cache_full)
        return wire_fail(
            failure, WIRE_LIMIT, step->at - origin,
            "the replies kept for recent changes over UDP are past the limit of %zu MiB; use TCP",
            LIMIT_CACHE / MIB);
    if (!change_run(options->tree, options->manager, step, origin, out, failure))
        return false;
    query->changed = true;
    if (step->operation == WIRE_SET)
        get_begin(&query->get, step);
    return true;
}

static bool run_step(struct query *query, const struct step *step, struct ber_writer *out,
                     struct wire_error *failure)
{
    if (step_changes(step))
        return run_change(query, step, out, failure);
    if (step->operation == WIRE_BEGIN)
        ber_open(out, BER_CONTEXT | step->scope->number);
    else if (step->operation == WIRE_END)
        ber_close(out);
    else
        get_begin(&query->get, step);
    return true;
}

/* False if this is a UDP request's first change, and the rest of the reply might not fit. */
static bool safe_to_run(const struct query *query, const struct step *step,
                        const struct ber_writer *out)
{
    size_t room = query->options.room;
    size_t used = out->length + ERRORS_SIZE;
    if (room == 0 || !step_changes(step) || query->changed || !query->options.may_write)
        return true;
    return used < room && udp_reply_bound_fits(step, &query->program, room - used);
}

static enum query_result run(struct query *query, struct ber_writer *out,
                             struct query_budget *budget, struct wire_error *failure)
{
    while (get_run(&query->get, out, budget) && !budget_spent(budget, out)) {
        const struct tree_node *scope = query->program.scope;
        struct step step;
        enum program_result result = program_next(&query->program, &step, failure);
        if (result == PROGRAM_END)
            return QUERY_DONE;
        if (result == PROGRAM_STEP && !safe_to_run(query, &step, out)) {
            too_large(query, "could be", failure);
            return QUERY_REFUSED;
        }
        if (result == PROGRAM_FAILED || !run_step(query, &step, out, failure))
            return stop(query, scope, out, failure);
        query->emitted = true;
        budget->work--;
        /* A change may wait for an fsync, so on a stream, pause after each to let others run. A UDP
         * request cannot pause, and safe_to_run has already bounded its remaining work. */
        if (step_changes(&step))
            budget->work = query->options.room ? SIZE_MAX : 0;
    }
    return QUERY_PAUSED;
}

enum query_result query_run(struct query *query, struct ber_writer *out, struct query_budget budget,
                            struct wire_error *failure)
{
    size_t room = query->options.room;
    if (!query->checked && !program_check(&query->program, failure))
        return QUERY_REFUSED;
    query->checked = true;
    if (room)
        budget = (struct query_budget){.length = room, .work = LIMIT_DATAGRAM_WORK};
    enum query_result result = run(query, out, &budget, failure);
    if (room && result != QUERY_REFUSED && (result == QUERY_PAUSED || out->length > room)) {
        too_large(query, "is", failure);
        return QUERY_REFUSED;
    }
    return result;
}
