#include "osi/port.h"

#include <arpa/inet.h>
#include <errno.h>
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/net.h"
#include "base/timebase.h"

/* Version 2 of the ring hands over each frame at once. Version 3 would hold it until its block
 * timed out, and so add milliseconds to every round trip. */
#define SLOT_SIZE 1600 /* with a power of two, a batch would crowd into a few sets of the cache */
#define JUMBO_SLOT_SIZE 9344
#define BLOCK_SIZE 65536
#define BLOCK_COUNT 16
#define RING_SIZE ((size_t)BLOCK_SIZE * BLOCK_COUNT)
#define SEND_BUFFER_SIZE (1 << 20)

struct port {
    int fd;
    unsigned index;
    struct event *event;
    port_ready_fn *ready;
    void *context;

    uint8_t *ring;
    unsigned slot_size, slots_per_block;
    size_t next_block, next_slot; /* the next to be read, and its place in that block */
    struct timebase timebase;

    unsigned queued;
    size_t refused;
    struct mmsghdr messages[PORT_BATCH];
    struct iovec vectors[PORT_BATCH];
    uint8_t frames[PORT_BATCH][FRAME_MAX];
};

/* Keeps the agent asleep through spanning tree, frames for other hosts, and all of IS-IS but its
 * level 1 LSPs. */
static bool attach_filter(int fd)
{
    static struct sock_filter code[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, (uint32_t)(SKF_AD_OFF + SKF_AD_PKTTYPE)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, PACKET_OTHERHOST, 8, 0),
        BPF_STMT(BPF_LD | BPF_H | BPF_ABS, FRAME_LLC_AT),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, 0xfefe, 0, 6),
        BPF_STMT(BPF_LD | BPF_B | BPF_ABS, FRAME_HEADER_SIZE),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, NLPID_ISIS, 0, 3),
        BPF_STMT(BPF_LD | BPF_B | BPF_ABS, FRAME_HEADER_SIZE + ISIS_AT_TYPE),
        BPF_STMT(BPF_ALU | BPF_AND | BPF_K, ISIS_TYPE_MASK),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ISIS_LEVEL_1_LSP, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, JUMBO_SLOT_SIZE),
        BPF_STMT(BPF_RET | BPF_K, 0),
    };
    struct sock_fprog program = {.len = COUNT_OF(code), .filter = code};
    return setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program) == 0;
}

static bool map_ring(struct port *port)
{
    struct tpacket_req request = {
        .tp_block_size = BLOCK_SIZE,
        .tp_block_nr = BLOCK_COUNT,
        .tp_frame_size = port->slot_size,
        .tp_frame_nr = port->slots_per_block * BLOCK_COUNT,
    };
    if (!net_option(port->fd, SOL_PACKET, PACKET_VERSION, TPACKET_V2) ||
        setsockopt(port->fd, SOL_PACKET, PACKET_RX_RING, &request, sizeof request) != 0)
        return false;
    void *ring = mmap(NULL, RING_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, port->fd, 0);
    port->ring = ring == MAP_FAILED ? NULL : ring;
    return port->ring != NULL;
}

static void on_readable(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct port *port = context;
    port->ready(port, port->context);
}

static struct port *open_with_slots(struct event_base *loop, unsigned slot_size,
                                    port_ready_fn *ready, void *context, struct error *error)
{
    int fd = socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0) {
        error_write(error, "cannot open a packet socket: %s%s", strerror(errno),
                    errno == EPERM ? "; start as root, or with CAP_NET_RAW" : "");
        return NULL;
    }
    struct port *port = alloc_zero(1, sizeof *port);
    port->fd = fd;
    port->slot_size = slot_size;
    port->slots_per_block = BLOCK_SIZE / slot_size;
    port->ready = ready;
    port->context = context;
    if (!attach_filter(fd) || !map_ring(port)) {
        error_write(error, "cannot set up a packet socket: %s", strerror(errno));
        port_close(port);
        return NULL;
    }
    net_option(fd, SOL_SOCKET, SO_SNDBUF, SEND_BUFFER_SIZE);
    for (size_t i = 0; i < PORT_BATCH; i++) {
        port->vectors[i].iov_base = port->frames[i];
        port->messages[i].msg_hdr = (struct msghdr){.msg_iov = &port->vectors[i], .msg_iovlen = 1};
    }
    port->event = event_new(loop, fd, EV_READ | EV_PERSIST, on_readable, port);
    event_add(port->event, NULL);
    return port;
}

struct port *port_open(struct event_base *loop, port_ready_fn *ready, void *context,
                       struct error *error)
{
    return open_with_slots(loop, SLOT_SIZE, ready, context, error);
}

/* A socket takes one type of frame, or else has the kernel offer it every IP packet too. */
struct port *port_open_jumbo(struct event_base *loop, port_ready_fn *ready, void *context,
                             struct error *error)
{
    struct port *port = open_with_slots(loop, JUMBO_SLOT_SIZE, ready, context, error);
    struct sockaddr_ll address = {.sll_family = AF_PACKET, .sll_protocol = htons(FRAME_TYPE_JUMBO)};
    if (!port || bind(port->fd, (struct sockaddr *)&address, sizeof address) == 0)
        return port;
    error_write(error, "cannot bind a packet socket: %s", strerror(errno));
    port_close(port);
    return NULL;
}

void port_close(struct port *port)
{
    if (!port)
        return;
    if (port->event)
        event_free(port->event);
    if (port->ring)
        munmap(port->ring, RING_SIZE);
    close(port->fd);
    free(port);
}

static bool set_membership(const struct port *port, int action, const struct mac *group)
{
    struct packet_mreq request = {
        .mr_ifindex = (int)port->index, .mr_type = PACKET_MR_MULTICAST, .mr_alen = MAC_SIZE};
    memcpy(request.mr_address, group, MAC_SIZE);
    return setsockopt(port->fd, SOL_PACKET, action, &request, sizeof request) == 0;
}

static bool set_memberships(const struct port *port, int action)
{
    return set_membership(port, action, &mac_all_end_systems) &&
           set_membership(port, action, &mac_all_routers);
}

/* The kernel leaves ENETDOWN on the socket of an interface that was down. Until it is read, it
 * keeps the socket ready, and fails the next send. */
static void clear_error(const struct port *port)
{
    int code;
    getsockopt(port->fd, SOL_SOCKET, SO_ERROR, &code, &(socklen_t){sizeof code});
}

bool port_bind(struct port *port, unsigned index, struct error *error)
{
    /* The kernel is asked, since an interface can leave and return with its old index. */
    struct sockaddr_ll address = {0};
    getsockname(port->fd, (struct sockaddr *)&address, &(socklen_t){sizeof address});
    if (address.sll_ifindex != (int)index) {
        set_memberships(port, PACKET_DROP_MEMBERSHIP);
        port->index = index;
        address = (struct sockaddr_ll){
            .sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_802_2), .sll_ifindex = (int)index};
        if (bind(port->fd, (struct sockaddr *)&address, sizeof address) != 0 ||
            !set_memberships(port, PACKET_ADD_MEMBERSHIP))
            return error_set(error, "cannot bind a packet socket: %s", strerror(errno));
    }
    clear_error(port);
    return true;
}

static size_t take_drops(const struct port *port)
{
    struct tpacket_stats statistics = {0};
    getsockopt(port->fd, SOL_PACKET, PACKET_STATISTICS, &statistics,
               &(socklen_t){sizeof statistics});
    return statistics.tp_drops;
}

static struct tpacket2_hdr *take_slot(struct port *port)
{
    struct tpacket2_hdr *header =
        (void *)(port->ring + port->next_block * BLOCK_SIZE + port->next_slot * port->slot_size);
    if (!(__atomic_load_n(&header->tp_status, __ATOMIC_ACQUIRE) & TP_STATUS_USER))
        return NULL;
    if (++port->next_slot == port->slots_per_block) {
        port->next_slot = 0;
        port->next_block = (port->next_block + 1) % BLOCK_COUNT;
    }
    return header;
}

static bool read_slot(const struct port *port, const struct tpacket2_hdr *header,
                      struct frame *frame)
{
    /* The frames of a VLAN come here too, under the index of its own interface. */
    const uint8_t *slot = (const uint8_t *)header;
    const struct sockaddr_ll *from = (const void *)(slot + TPACKET_ALIGN(sizeof *header));
    frame->index = (unsigned)from->sll_ifindex;
    return (!port->index || frame->index == port->index) &&
           frame_decode(slot + header->tp_mac, header->tp_snaplen, frame);
}

size_t port_read(struct port *port, port_frames_fn *function, void *context)
{
    struct frame frames[PORT_BATCH];
    int64_t stamps[PORT_BATCH];
    size_t count = 0;
    size_t taken = 0;
    struct tpacket2_hdr *slots[PORT_BATCH];
    for (; taken < PORT_BATCH && (slots[taken] = take_slot(port)); taken++) {
        const struct tpacket2_hdr *header = slots[taken];
        stamps[count] = header->tp_sec * SECOND + header->tp_nsec;
        count += read_slot(port, header, &frames[count]);
    }
    timebase_update(&port->timebase);
    for (size_t i = 0; i < count; i++)
        frames[i].arrived = timebase_instant(&port->timebase, stamps[i]);
    if (taken == 0)
        clear_error(port);
    if (count)
        function(frames, count, context);
    for (size_t i = 0; i < taken; i++)
        __atomic_store_n(&slots[i]->tp_status, TP_STATUS_KERNEL, __ATOMIC_RELEASE);
    return taken == PORT_BATCH ? take_drops(port) : 0; /* an overflow gives full batches */
}

static void send_queued(struct port *port)
{
    for (unsigned at = 0; at < port->queued;) {
        int sent = sendmmsg(port->fd, port->messages + at, port->queued - at, 0);
        port->refused += sent <= 0;
        at += sent <= 0 ? 1 : (unsigned)sent;
    }
    port->queued = 0;
}

void port_queue(struct port *port, const struct frame *frame)
{
    port->vectors[port->queued].iov_len = frame_encode(frame, port->frames[port->queued]);
    if (++port->queued == PORT_BATCH)
        send_queued(port);
}

size_t port_flush(struct port *port)
{
    send_queued(port);
    size_t refused = port->refused;
    port->refused = 0;
    return refused;
}
