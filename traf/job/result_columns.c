#include "traf/job/result_columns.h"

const struct tree_label health_labels[] = {
    {HEALTH_UNKNOWN, "unknown"}, {HEALTH_UP, "up"}, {HEALTH_DEGRADED, "degraded"},
    {HEALTH_DOWN, "down"},       {0, NULL},
};

bool column_get_time(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    return tree_value_time(value, *(const int64_t *)((const char *)row + leaf->offset));
}

/* Only a common result has an offset. */
bool result_column_read(const struct job_results *results, const struct tree_node *leaf,
                        struct tree_value *value)
{
    int64_t result = leaf->offset ? *(const int64_t *)((const char *)results + leaf->offset)
                                  : results_own(results, leaf->number);
    return result != NOT_MEASURED && tree_value_number(value, result);
}

bool column_get_text(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    const char *text = *(char *const *)((const char *)row + leaf->offset);
    return text && tree_value_text(value, text);
}

#define RESULT(number, name, member, type, units_, text)                                           \
    TREE_NODE(number, name, type, .offset = offsetof(struct job_results, common.member),           \
              .units = (units_), .description = (text))
#define PACKETS(number, name, member, text)                                                        \
    RESULT(number, name, member, TREE_COUNTER64, "packets", text)
#define DELAY(number, name, member, text)                                                          \
    RESULT(number, name, member, TREE_UNSIGNED, "microseconds", text)

static const struct tree_node *const common_results[] = {
    PACKETS(30, "sent", sent, "Packets sent in the run; for a connect job, attempts."),
    PACKETS(31, "received", received, "Distinct packets whose reply came in time."),
    PACKETS(32, "lost", lost, "Packets that had no reply within the timeout."),
    PACKETS(33, "duplicates", duplicates, "Replies to a packet after its first."),
    PACKETS(34, "reordered", reordered,
            "Received packets whose reply came after that of a later packet."),
    RESULT(35, "octetsSent", octets_sent, TREE_COUNTER64, "octets", "Payload sent."),
    RESULT(36, "octetsReceived", octets_received, TREE_COUNTER64, "octets",
           "Payload of the received packets."),
    DELAY(37, "rttMin", rtt_min,
          "The shortest round trip. For a connect job, a round trip is the time to open."),
    DELAY(38, "rttMean", rtt_mean, "The mean round trip."),
    DELAY(39, "rttP50", rtt_p50, "The median round trip, within 2%."),
    DELAY(40, "rttP99", rtt_p99, "The 99th percentile of the round trips, within 2%."),
    DELAY(41, "rttMax", rtt_max, "The longest round trip."),
    DELAY(42, "jitter", jitter,
          "The mean of the absolute differences between each round trip and the one before."),
    PACKETS(44, "late", late, "Lost packets whose reply came after the timeout."),
    PACKETS(45, "foreign", foreign,
            "Datagrams from another sender or another run. They change no other figure."),
    PACKETS(46, "damaged", damaged,
            "Replies that were cut short or altered. They change no other figure."),
    PACKETS(47, "dropped", dropped,
            "Lost packets whose reply the agent's own socket dropped for want of room."),
    PACKETS(48, "missed", missed,
            "Packets that were due but not sent: the window, the rate cap or this host held "
            "them back."),
    RESULT(49, "loss", loss, TREE_UNSIGNED, "parts per million",
           "The share of packets that were lost or unsent. Dropped packets are left out. It is "
           "1000000 for a period that was down."),
    RESULT(50, "elapsed", elapsed, TREE_UNSIGNED, "milliseconds",
           "For how long the run has been sending."),
    RESULT(51, "rttSum", rtt_sum, TREE_COUNTER64, "microseconds",
           "The sum of the round trips, from which a manager gets the mean between two polls."),
    PACKETS(62, "unsent", unsent,
            "Missed packets that this host would not send, for want of a route, an interface, an "
            "address or a TWAMP session, or because of its firewall. They count as loss."),
    RESULT(65, "lossBursts", loss_bursts, TREE_COUNTER64, "bursts",
           "Stretches of lost or unsent packets, single ones too: the loss periods of RFC 3357."),
    RESULT(66, "longestBurst", longest_burst, TREE_UNSIGNED, "packets",
           "The longest of those stretches."),
    PACKETS(67, "remarked", remarked,
            "Received packets whose reply had another DSCP than was sent."),
    RESULT(68, "mos", mos, TREE_UNSIGNED, "hundredths",
           "The mean opinion score of a call with the job's codec, by the E-model: from 100, which "
           "is also that of a path that is down, to 450."),
    RESULT(69, "flowsLosing", flows_losing, TREE_UNSIGNED, "flows",
           "How many of a job's several flows have lost any packet. traf.flows says which."),
};

static const struct tree_node *const error_column = TREE_NODE(
    43, "lastError", TREE_TEXT, .description = "What went wrong, starting with its IEN 172 code.");

void result_columns_declare(struct tree_node *entry, column_getter *get, column_getter *get_error,
                            bool gauges)
{
    for (size_t i = 0; i < COUNT_OF(common_results); i++)
        tree_adopt_copy(entry, common_results[i])->get = get;
    tree_adopt_copy(entry, error_column)->get = get_error;
    /* Two types may declare the same result, with the same number. */
    for (const struct probe_type *type = NULL; (type = probe_next(type));)
        for (const struct probe_result *own = type->results; own && own->leaf; own++)
            if (!tree_child(entry, own->leaf->number))
                tree_adopt_copy(entry, own->leaf)->get = get;
    for (struct tree_node **column = entry->children; gauges && *column; column++)
        if ((*column)->type == TREE_COUNTER64)
            (*column)->type = TREE_UNSIGNED;
}
