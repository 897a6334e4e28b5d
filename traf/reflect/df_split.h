/* Tells IPv4 datagrams that have the Don't Fragment flag from those that lack it.
 *
 * No control message reports the flag. But a SO_REUSEPORT group can choose its socket by a classic
 * BPF program, which sees the IP header and needs no privilege. */
#ifndef TRAF_REFLECT_DF_SPLIT_H
#define TRAF_REFLECT_DF_SPLIT_H

/* Takes an IPv4 datagram socket from net_listen. Returns a second one on the same address, which
 * from then on gets the datagrams with DF; or -1 with errno set, and the first still gets all. */
int df_split(int fd);

#endif
