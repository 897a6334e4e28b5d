/* osi.probes: each row is one echo request that a manager has the agent send. */

#include "osi/probe/service.h"

enum column {
    DESTINATION = 2,
    LIFETIME,
    SIZE,
    TIMEOUT,
    SEGMENTABLE,
    SOURCE_ROUTE,
    ROW_STATUS,
};

struct echo_row {
    struct request_row row;
    struct echo_request request;
    struct echo_result result;
    struct echo *echo;
};

static void cancel_probe(struct request_row *row)
{
    echo_cancel(((struct echo_row *)row)->echo);
}

const struct request_table_kind osi_probe_requests = {
    .plural = "probe packets",
    .row_size = sizeof(struct echo_row),
    .max = 2048,
    .per_second = 2000,
    .burst = 500,
    .cancel = cancel_probe,
};

static int64_t number_or(const struct tree_edit *edit, enum column column, int64_t otherwise)
{
    struct tree_value value;
    return request_edit_value(edit, column, &value) ? value.number : otherwise;
}

static bool read_request(const struct tree_edit *edit, struct echo_request *request,
                         struct tree_refusal *refusal)
{
    *request = (struct echo_request){
        .lifetime = (uint8_t)number_or(edit, LIFETIME, ECHO_DEFAULT_LIFETIME),
        .size = (uint16_t)number_or(edit, SIZE, ECHO_DEFAULT_SIZE),
        .timeout_ms = (uint32_t)number_or(edit, TIMEOUT, ECHO_DEFAULT_TIMEOUT_MS),
        .segmentable = number_or(edit, SEGMENTABLE, TREE_TRUE) == TREE_TRUE,
    };
    struct tree_value value;
    if (request_edit_value(edit, DESTINATION, &value))
        nsap_set(&request->destination, value.octets, value.length);
    else if (request_edit_needs_all(edit))
        return tree_refuse(refusal, TREE_INCONSISTENT, DESTINATION, "a probe needs a destination");
    struct reader reader =
        reader_of(value.octets, request_edit_value(edit, SOURCE_ROUTE, &value) ? value.length : 0);
    while (reader_left(&reader))
        if (request->via_count == ECHO_VIA_MAX ||
            !reader_nsap(&reader, &request->via[request->via_count++]))
            return tree_refuse(refusal, TREE_WRONG_VALUE, SOURCE_ROUTE,
                               "a source route is up to %d titles, each after its length",
                               ECHO_VIA_MAX);
    return true;
}

static bool is_allowed(const struct osi_service *service, const struct echo_request *request,
                       struct tree_refusal *refusal)
{
    struct error why;
    if (!osi_service_may_send(service, &why) ||
        !osi_service_allows(service, &request->destination, &why))
        return tree_refuse(refusal, TREE_FORBIDDEN, DESTINATION, "%s", why.text);
    for (size_t i = 0; i < request->via_count; i++)
        if (!osi_service_allows(service, &request->via[i], &why))
            return tree_refuse(refusal, TREE_FORBIDDEN, SOURCE_ROUTE, "%s", why.text);
    return true;
}

static bool prepare(void *context, struct tree_txn *txn, struct tree_edit *edit,
                    struct tree_refusal *refusal)
{
    struct osi_service *service = context;
    struct echo_request request;
    if (request_edit_is_trivial(edit))
        return true;
    if (!read_request(edit, &request, refusal) ||
        (request.destination.length && !is_allowed(service, &request, refusal)))
        return false;
    size_t packets = request.destination.length ? 1U + request.size / FRAME_PDU_MAX : 0;
    struct echo_row *probe = request_table_prepare(&service->probes, txn, edit, packets, refusal);
    if (!probe)
        return false;
    probe->request = request;
    probe->result.state = ECHO_WAITING;
    return true;
}

static void on_result(const struct echo_result *result, void *context)
{
    struct echo_row *probe = context;
    probe->result = *result;
    probe->echo = NULL;
    request_row_finish(&probe->row);
}

static void commit(void *context, struct tree_txn *txn UNUSED, struct tree_edit *edit)
{
    struct osi_service *service = context;
    struct echo_row *probe = request_table_commit(edit);
    if (probe)
        probe->echo = echo_send(service->prober, &probe->request, probe->row.id, on_result, probe);
}

static struct tree_rows *probe_rows(void *context)
{
    return &((struct osi_service *)context)->probes.rows;
}

static bool get_source_route(const void *object, const struct tree_node *leaf UNUSED,
                             struct tree_value *value)
{
    uint8_t octets[ECHO_ROUTE_SIZE];
    size_t length = echo_route_octets(&((const struct echo_row *)object)->request, octets);
    return length && tree_value_octets(value, octets, length);
}

static bool get_outcome(const void *object, const struct tree_node *leaf, struct tree_value *value)
{
    return osi_outcome_value(&((const struct echo_row *)object)->result, leaf, value);
}

#define SETTING(member) TREE_FIELD(struct echo_row, request.member), .flags = TREE_CREATE_ONLY

static struct tree_node *columns[] = {
    TREE_NODE(REQUEST_ROW_ID, "id", TREE_UNSIGNED, TREE_FIELD(struct echo_row, row.id), .min = 1,
              .max = UINT32_MAX, .description = "Names the probe. Over HEMP it may be left out."),
    TREE_NODE(DESTINATION, "destination", TREE_NSAP, SETTING(destination),
              .description = "Where the echo request goes. It must be given."),
    TREE_NODE(LIFETIME, "lifetime", TREE_UNSIGNED, SETTING(lifetime), .min = 1, .max = UINT8_MAX,
              .units = "half seconds",
              .description = "The lifetime of the request, of which each router takes at least 1. "
                             "The default is 64."),
    TREE_NODE(SIZE, "size", TREE_UNSIGNED, SETTING(size), .max = ECHO_SIZE_MAX, .units = "octets",
              .description = "The length of the request's data. The default is 56."),
    TREE_NODE(TIMEOUT, "timeout", TREE_UNSIGNED, SETTING(timeout_ms), .min = 1,
              .max = ECHO_TIMEOUT_MAX_MS, .units = "milliseconds",
              .description = "How long to wait for an answer. The default is 2,000."),
    TREE_NODE(SEGMENTABLE, "segmentable", TREE_ENUM, SETTING(segmentable), .labels = tree_truth,
              .description = "Whether the request may be cut into segments, as it may by default."),
    TREE_NODE(SOURCE_ROUTE, "sourceRoute", TREE_OCTETS, .get = get_source_route,
              .flags = TREE_CREATE_ONLY,
              .description = "A partial source route of up to 8 titles, each after one octet that "
                             "gives its length."),
    TREE_NODE(ROW_STATUS, "rowStatus", TREE_ROW_STATUS, .get = request_row_get_status,
              .flags = TREE_WRITABLE,
              .description =
                  "The request is sent when the row becomes active, and can then only be "
                  "destroyed. A row that is not active goes 5 minutes after its last change."),
    OSI_OUTCOME_COLUMNS(get_outcome),
    NULL,
};

static struct tree_node *entry[] = {
    TREE_NODE(1, "probe", TREE_ENTRY, .children = columns,
              .index = (const uint32_t[]){REQUEST_ROW_ID, 0},
              .description = "One echo request, which is sent when the row becomes active."),
    NULL,
};

struct tree_node osi_probes_table = {
    .number = 2,
    .name = "probes",
    .type = TREE_TABLE,
    .children = entry,
    .rows = probe_rows,
    .writer = &(const struct tree_writer){prepare, commit, request_table_abandon, .creates = true,
                                          .deletes = true},
    .description = "CLNP echo requests that managers have asked for. A row that is not deleted "
                   "goes 10 seconds after its outcome.",
};
