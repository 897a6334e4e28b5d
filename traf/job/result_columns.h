/* The result columns that the job table and the history table both have. A row of `type` holds a
 * struct run_results named `results`, and an error text or NULL in the member `error`. */
#ifndef TRAF_JOB_RESULT_COLUMNS_H
#define TRAF_JOB_RESULT_COLUMNS_H

#include "traf/stats/run_results.h"
#include "tree/node.h"

static inline bool get_figure(const void *row, const struct tree_node *leaf,
                              struct tree_value *value)
{
    int64_t figure = *(const int64_t *)((const char *)row + leaf->offset);
    return figure != NOT_MEASURED && tree_value_number(value, figure);
}

static inline bool get_error(const void *row, const struct tree_node *leaf,
                             struct tree_value *value)
{
    const char *text = *(char *const *)((const char *)row + leaf->offset);
    return text && tree_value_text(value, text);
}

#define FIGURE(type, number, name, member, kind, units_, text)                                     \
    TREE_NODE(number, name, kind, .get = get_figure, .offset = offsetof(type, results.member),     \
              .units = (units_), .description = (text))
#define PACKETS(type, number, name, member, text)                                                  \
    FIGURE(type, number, name, member, TREE_COUNTER64, "packets", text)
#define DELAY(type, number, name, member, text)                                                    \
    FIGURE(type, number, name, member, TREE_UNSIGNED, "microseconds", text)

/* clang-format off */
#define RESULT_COLUMNS(type, error) \
    PACKETS(type, 30, "sent", sent, "Packets sent in the run; for a connect job, attempts."), \
    PACKETS(type, 31, "received", received, "Distinct packets whose reply came in time."), \
    PACKETS(type, 32, "lost", lost, "Packets that had no reply within the timeout."), \
    PACKETS(type, 33, "duplicates", duplicates, "Replies to a packet after its first."), \
    PACKETS(type, 34, "reordered", reordered, \
            "Received packets whose reply came after that of a later packet."), \
    FIGURE(type, 35, "octetsSent", octets_sent, TREE_COUNTER64, "octets", "Payload sent."), \
    FIGURE(type, 36, "octetsReceived", octets_received, TREE_COUNTER64, "octets", \
           "Payload of the received packets."), \
    DELAY(type, 37, "rttMin", rtt_min, \
          "The shortest round trip. For a connect job, a round trip is the time to open."), \
    DELAY(type, 38, "rttMean", rtt_mean, "The mean round trip."), \
    DELAY(type, 39, "rttP50", rtt_p50, "The median round trip, within 2%."), \
    DELAY(type, 40, "rttP99", rtt_p99, "The 99th percentile of the round trips, within 2%."), \
    DELAY(type, 41, "rttMax", rtt_max, "The longest round trip."), \
    DELAY(type, 42, "jitter", jitter, \
          "The mean of the absolute differences between each round trip and the one before."), \
    TREE_NODE(43, "lastError", TREE_TEXT, .get = get_error, .offset = offsetof(type, error), \
              .description = "What went wrong, starting with its IEN 172 code."), \
    PACKETS(type, 44, "late", late, "Lost packets whose reply came after the timeout."), \
    PACKETS(type, 45, "foreign", foreign, \
            "Datagrams from another sender or another run. They change no other figure."), \
    PACKETS(type, 46, "damaged", damaged, \
            "Replies that were cut short or altered. They change no other figure."), \
    PACKETS(type, 47, "dropped", dropped, \
            "Lost packets whose reply the agent's own socket dropped for want of room."), \
    PACKETS(type, 48, "missed", missed, \
            "Packets that were due but not sent: the window, the rate cap or this host held " \
            "them back."), \
    FIGURE(type, 49, "loss", loss, TREE_UNSIGNED, "parts per million", \
           "The share of packets that the network lost. Dropped packets are left out."), \
    FIGURE(type, 50, "elapsed", elapsed, TREE_UNSIGNED, "milliseconds", \
           "For how long the run has been sending."), \
    FIGURE(type, 51, "rttSum", rtt_sum, TREE_COUNTER64, "microseconds", \
           "The sum of the round trips, from which a manager gets the mean between two polls."), \
    FIGURE(type, 52, "goodput", goodput, TREE_UNSIGNED, "kilobits a second", \
           "TCP payload that a sink acknowledged, or an echo returned, over the run."), \
    FIGURE(type, 53, "retransmissions", retransmissions, TREE_COUNTER64, "segments", \
           "TCP segments that this end sent again."), \
    DELAY(type, 54, "closeMean", close_mean, "The mean time that a connect job took to close."), \
    DELAY(type, 55, "closeMax", close_max, "The longest time that a connect job took to close."), \
    PACKETS(type, 56, "lostForward", lost_forward, \
            "Packets lost on the way to a stateful STAMP reflector."), \
    PACKETS(type, 57, "lostBackward", lost_backward, \
            "Packets lost on the way back from a stateful STAMP reflector."), \
    DELAY(type, 58, "jitterForward", jitter_forward, "Jitter on the way to a STAMP reflector."), \
    DELAY(type, 59, "jitterBackward", jitter_backward, \
          "Jitter on the way back from a STAMP reflector."), \
    DELAY(type, 60, "delayForward", delay_forward, \
          "The mean delay to a STAMP reflector, if both clocks are synchronized."), \
    DELAY(type, 61, "delayBackward", delay_backward, \
          "The mean delay back from a STAMP reflector, if both clocks are synchronized.")
/* clang-format on */

#endif
