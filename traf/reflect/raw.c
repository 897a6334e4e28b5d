#include "traf/reflect/raw.h"

#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/tcp.h>
#include <netinet/udp.h>

#include "base/bytes.h"

#define PORT_SIZE 2
#define IP6_OFFSET_MASK 0xfff8

/* What the IP headers say of the rest. */
struct contents {
    unsigned protocol;
    size_t start, end;
    bool later_fragment;
};

static bool parse_v4(uint8_t *octets, size_t length, struct raw_packet *packet,
                     struct contents *contents)
{
    struct ip header;
    if (length < sizeof header)
        return false;
    memcpy(&header, octets, sizeof header);
    packet->addresses = octets + offsetof(struct ip, ip_src);
    packet->address_size = sizeof header.ip_src;
    packet->source.v4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_addr = header.ip_src};
    packet->destination.v4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_addr = header.ip_dst};
    *contents = (struct contents){
        .protocol = header.ip_p,
        .start = header.ip_hl * sizeof(uint32_t),
        .end = ntohs(header.ip_len),
        .later_fragment = ntohs(header.ip_off) & IP_OFFMASK,
    };
    return contents->start >= sizeof header && header.ip_dst.s_addr != INADDR_BROADCAST;
}

static bool parse_v6(uint8_t *octets, size_t length, struct raw_packet *packet,
                     struct contents *contents)
{
    struct ip6_hdr header;
    struct ip6_frag fragment;
    if (length < sizeof header)
        return false;
    memcpy(&header, octets, sizeof header);
    packet->addresses = octets + offsetof(struct ip6_hdr, ip6_src);
    packet->address_size = sizeof header.ip6_src;
    packet->source.v6 = (struct sockaddr_in6){.sin6_family = AF_INET6, .sin6_addr = header.ip6_src};
    packet->destination.v6 =
        (struct sockaddr_in6){.sin6_family = AF_INET6, .sin6_addr = header.ip6_dst};
    *contents = (struct contents){
        .protocol = header.ip6_nxt,
        .start = sizeof header,
        .end = sizeof header + ntohs(header.ip6_plen),
    };
    if (contents->protocol == IPPROTO_FRAGMENT && length >= sizeof header + sizeof fragment) {
        memcpy(&fragment, octets + sizeof header, sizeof fragment);
        contents->protocol = fragment.ip6f_nxt;
        contents->start += sizeof fragment;
        contents->later_fragment = ntohs(fragment.ip6f_offlg) & IP6_OFFSET_MASK;
    }
    return true;
}

bool raw_parse(uint8_t *octets, size_t length, struct raw_packet *packet)
{
    struct contents contents;
    unsigned version = length ? octets[0] >> 4 : 0;
    *packet = (struct raw_packet){0};
    if (!(version == 4 && parse_v4(octets, length, packet, &contents)) &&
        !(version == 6 && parse_v6(octets, length, packet, &contents)))
        return false;

    bool udp = contents.protocol == IPPROTO_UDP;
    if ((!udp && contents.protocol != IPPROTO_TCP) || contents.end > length ||
        address_is_multicast(&packet->source) || address_is_multicast(&packet->destination))
        return false;
    if (contents.later_fragment)
        return contents.start <= contents.end;

    size_t header_end = contents.start + (udp ? sizeof(struct udphdr) : sizeof(struct tcphdr));
    if (header_end > contents.end)
        return false;
    packet->ports = octets + contents.start;
    address_set_port(&packet->source, load_be(packet->ports, PORT_SIZE));
    address_set_port(&packet->destination, load_be(packet->ports + PORT_SIZE, PORT_SIZE));
    if (udp) {
        packet->payload = octets + header_end;
        packet->payload_length = contents.end - header_end;
    }
    return true;
}

static void swap_halves(uint8_t *pair, size_t half)
{
    uint8_t first[sizeof(struct in6_addr)];
    memcpy(first, pair, half);
    memcpy(pair, pair + half, half);
    memcpy(pair + half, first, half);
}

void raw_swap(const struct raw_packet *packet)
{
    swap_halves(packet->addresses, packet->address_size);
    if (packet->ports)
        swap_halves(packet->ports, PORT_SIZE);
}

/* RFC 1624's update. A checksum of zero means that there is none. */
void raw_set_source_port(const struct raw_packet *packet, uint16_t port)
{
    uint8_t *field = packet->ports + offsetof(struct udphdr, check);
    uint16_t checksum = load_be(field, sizeof checksum);
    uint32_t sum = (uint16_t)~checksum + (uint16_t)~load_be(packet->ports, PORT_SIZE) + port;
    while (sum > UINT16_MAX)
        sum = (sum & UINT16_MAX) + (sum >> 16);
    if (checksum)
        store_be(field, sizeof checksum, sum == UINT16_MAX ? sum : ~sum);
    store_be(packet->ports, PORT_SIZE, port);
}
