/* How a probe sends and counts its packets: the limits, the run's counters and its periods. */
#ifndef TRAF_ENGINE_PACKETS_H
#define TRAF_ENGINE_PACKETS_H

#include "traf/engine/run.h"

/* How many packets may go now, up to `most`, by the schedule, the window and the rate limits. */
uint32_t run_allowance(struct run *run, uint32_t most, int64_t now);

/* Uses up that many packets of the allowance. Each must then be counted as sent, unsent or starved.
 */
void run_spend(struct run *run, uint32_t packets);

/* Begins a TCP connection to the run's peer. On failure `fd` is -1, and `error` has the cause. */
enum run_fault run_connect(struct run *run, int *fd, struct error *error);

/* Packets left at an instant. They take the next numbers. */
void run_count_sent(struct run *run, uint32_t packets, int64_t at);

/* This host would not send them: it has no route, interface or address, or its firewall said no. */
void run_count_unsent(struct run *run, uint32_t packets, int64_t at);

/* The agent had no buffer or descriptor for one. */
void run_count_starved(struct run *run);

/* Enters a reply of some octets, and its round trip. */
enum reply_kind run_count_reply(struct run *run, uint32_t number, size_t octets, int64_t at);

/* The same in two steps, for a probe that corrects the round trip. The first sets `sent_at` for
 * REPLY_RECEIVED, and only such a reply takes the second. */
enum reply_kind run_match_reply(struct run *run, uint32_t number, int64_t at, int64_t *sent_at);
void run_count_round_trip(struct run *run, uint32_t number, size_t octets, int64_t rtt);

/* For the linger of a run of datagrams: until when duplicates of its last packets may come. */
int64_t run_duplicates_until(const struct run *run);

#endif
