/* How a probe sends and counts its packets: the limits, the run's counters and its periods. */
#ifndef TRAF_ENGINE_PACKETS_H
#define TRAF_ENGINE_PACKETS_H

#include "traf/engine/run.h"

/* How many packets may go now, up to `most`, by the schedule, the window and the rate limits. */
uint32_t run_allowance(struct run *run, uint32_t most, int64_t now);

/* Uses up that many packets of the allowance. Each must then be counted as sent, unsent or starved.
 */
void run_spend(struct run *run, uint32_t packets);

/* For a packet of some octets that the schedule does not know of, such as a trace's next probe:
 * takes it from the rate limits and returns 0, or returns when to ask again. */
int64_t run_admit(struct run *run, size_t octets, int64_t now);

/* The same for one that cannot wait. The limits make up for it afterwards. */
void run_charge(struct run *run, size_t octets);

/* Gives the run's flows their ports: the job's own, or else the first default ones from `attempt`
 * on that are free. It moves `attempt` past those. `protocol` is IP's number. */
bool run_claim_ports(struct run *run, int protocol, unsigned *attempt, struct error *error);

/* Begins a TCP connection to the run's peer, for the next packet. On failure `fd` is -1, and
 * `error` has the cause. */
enum run_fault run_connect(struct run *run, int *fd, struct error *error);

/* The same to another port of the peer, and from any port, for a connection that is no packet. */
enum run_fault run_connect_port(struct run *run, uint16_t port, int *fd, struct error *error);

/* As run_connect for a flow, with a TTL of its own. icmp_error_receive gets the errors that it
 * meets. */
enum run_fault run_connect_hop(struct run *run, uint16_t flow, uint8_t ttl, int *fd,
                               struct error *error);

/* The same from a raw socket, for a run on a worker that has one. `syn` needs its callbacks and a
 * sequence number, and `source` is looked up if it is all zero. Returns 0 or an errno. */
struct raw_tcp *run_raw_tcp(const struct run *run);
int run_send_syn(struct run *run, struct syn *syn, uint16_t flow, uint8_t ttl,
                 struct address *source, int64_t *at);

/* Whether the run may send to another address, which `host` stands for. */
bool run_may_reach(struct run *run, const char *host, const struct address *peer,
                   struct error *error);

/* As run_connect, to such an address. One that is not allowed is refused. */
enum run_fault run_connect_to(struct run *run, uint16_t flow, const char *host,
                              const struct address *peer, int *fd, struct error *error);

/* Counts the next packet as starved or unsent, as the fault of its connection asks. */
void run_count_unconnected(struct run *run, enum run_fault fault, int64_t at);

/* Packets left at an instant. They take the next numbers. */
void run_count_sent(struct run *run, uint32_t packets, int64_t at);

/* This host would not send one: it has no route, interface or address, or its firewall said no. */
void run_count_unsent(struct run *run, int64_t at);

/* The agent had no buffer or descriptor for one. */
void run_count_starved(struct run *run);

/* A packet's connection has failed, so it is lost without waiting for its timeout. */
void run_count_failed(struct run *run, uint32_t number, enum run_fault fault);

/* Enters a reply of some octets, and its round trip. */
enum reply_kind run_count_reply(struct run *run, uint32_t number, size_t octets, int64_t at);

/* The same in two steps, for a probe that corrects the round trip. The first sets `sent_at` for
 * REPLY_RECEIVED, and only such a reply takes the second. */
enum reply_kind run_match_reply(struct run *run, uint32_t number, int64_t at, int64_t *sent_at);
void run_count_round_trip(struct run *run, uint32_t number, size_t octets, int64_t rtt);

/* A packet had an answer that will not do, so it is lost, and the run has that trouble. False, and
 * nothing is counted, if the packet was not outstanding. */
bool run_count_wrong(struct run *run, uint32_t number, const char *action, const char *cause);

/* The counters of the open period that holds a packet, or NULL. */
struct run_counters *run_period_counters(const struct run *run, uint32_t number);

/* Loops over the probe type's own counters that a packet belongs to: the run's and its period's. */
#define FOR_RUN_AND_PERIOD(type, each, run, number)                                                \
    for (type *each = (void *)(run)->counters; each; /* NOLINT(bugprone-macro-parentheses) */      \
         (each) = (void *)(each) == (run)->counters ? (void *)run_period_counters(run, number)     \
                                                    : NULL)

/* The `expire` of a run whose replies never wait to be read. */
void run_expire(struct run *run, int64_t now);

/* For the linger of a run of datagrams: until when duplicates of its last packets may come. */
int64_t run_duplicates_until(const struct run *run);

#endif
