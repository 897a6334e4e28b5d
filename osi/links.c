#include "osi/links.h"

#include <errno.h>
#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>
#include <net/if_arp.h>
#include <stdalign.h>
#include <stdlib.h>

#include "base/text.h"

#define MESSAGE_MAX 32768
#define NOTICES_PER_TURN 256

struct links {
    struct mnl_socket *queries, *notices;
    struct event *event;
    bool subscribed;
    links_changed_fn *changed;
    void *context;
};

static void on_notice(evutil_socket_t fd, short what UNUSED, void *context)
{
    struct links *links = context;
    char ignored;
    for (size_t i = 0; i < NOTICES_PER_TURN; i++)
        if (recv(fd, &ignored, sizeof ignored, 0) < 0 && errno != ENOBUFS)
            break;
    links->changed(links->context);
}

static bool open_socket(struct mnl_socket **socket)
{
    *socket = mnl_socket_open2(NETLINK_ROUTE, SOCK_NONBLOCK | SOCK_CLOEXEC);
    return *socket && mnl_socket_bind(*socket, 0, MNL_SOCKET_AUTOPID) == 0;
}

struct links *links_open(struct event_base *loop, links_changed_fn *changed, void *context,
                         struct error *error)
{
    struct links *links = alloc_zero(1, sizeof *links);
    links->changed = changed;
    links->context = context;
    if (!open_socket(&links->queries) || !open_socket(&links->notices)) {
        error_write(error, "cannot open a netlink socket: %s", strerror(errno));
        links_close(links);
        return NULL;
    }
    links->event =
        event_new(loop, mnl_socket_get_fd(links->notices), EV_READ | EV_PERSIST, on_notice, links);
    event_add(links->event, NULL);
    return links;
}

void links_close(struct links *links)
{
    if (!links)
        return;
    if (links->event)
        event_free(links->event);
    if (links->queries)
        mnl_socket_close(links->queries);
    if (links->notices)
        mnl_socket_close(links->notices);
    free(links);
}

/* What one answer of the kernel says. */
struct answer {
    struct link_state state;
    char name[IF_NAMESIZE];
    uint32_t master;
};

static void read_text(const struct nlattr *attribute, char out[IF_NAMESIZE])
{
    if (mnl_attr_validate(attribute, MNL_TYPE_NUL_STRING) == 0)
        text_copy(out, IF_NAMESIZE, mnl_attr_get_str(attribute));
}

static int on_link_info(const struct nlattr *attribute, void *context)
{
    if (mnl_attr_get_type(attribute) == IFLA_INFO_SLAVE_KIND)
        read_text(attribute, ((struct link_state *)context)->master_kind);
    return MNL_CB_OK;
}

static int on_attribute(const struct nlattr *attribute, void *context)
{
    struct answer *answer = context;
    struct link_state *state = &answer->state;
    uint16_t type = mnl_attr_get_type(attribute);
    size_t length = mnl_attr_get_payload_len(attribute);
    if (type == IFLA_IFNAME)
        read_text(attribute, answer->name);
    if (type == IFLA_MASTER && length == sizeof(uint32_t))
        answer->master = mnl_attr_get_u32(attribute);
    if (type == IFLA_LINKINFO)
        mnl_attr_parse_nested(attribute, on_link_info, state);
    if (type == IFLA_ADDRESS && length == MAC_SIZE)
        memcpy(&state->mac, mnl_attr_get_payload(attribute), MAC_SIZE);
    if (type == IFLA_MTU && length == sizeof(uint32_t)) {
        size_t mtu = mnl_attr_get_u32(attribute);
        size_t room = mtu > FRAME_LLC_SIZE ? mtu - FRAME_LLC_SIZE : 0;
        state->pdu_max = room < FRAME_PDU_MAX ? room : FRAME_PDU_MAX;
    }
    return MNL_CB_OK;
}

static int on_link(const struct nlmsghdr *message, void *context)
{
    struct link_state *state = &((struct answer *)context)->state;
    const struct ifinfomsg *info = mnl_nlmsg_get_payload(message);
    state->index = (unsigned)info->ifi_index;
    state->ethernet = info->ifi_type == ARPHRD_ETHER;
    state->up = state->ethernet && (info->ifi_flags & IFF_UP) && (info->ifi_flags & IFF_RUNNING);
    return mnl_attr_parse(message, sizeof *info, on_attribute, context);
}

/* Asks about the interface of that name, or with NULL, of that index. */
static bool ask(struct links *links, const char *name, uint32_t index, struct answer *answer)
{
    alignas(struct nlmsghdr) char buffer[MESSAGE_MAX];
    struct nlmsghdr *request = mnl_nlmsg_put_header(buffer);
    request->nlmsg_type = RTM_GETLINK;
    request->nlmsg_flags = NLM_F_REQUEST;
    struct ifinfomsg *info = mnl_nlmsg_put_extra_header(request, sizeof *info);
    info->ifi_index = (int)index;
    if (name)
        mnl_attr_put(request, IFLA_IFNAME, strlen(name) + 1, name);
    if (mnl_socket_sendto(links->queries, request, request->nlmsg_len) < 0)
        return false;

    /* The kernel has answered by the time that the request is sent. */
    ssize_t length = mnl_socket_recvfrom(links->queries, buffer, sizeof buffer);
    *answer = (struct answer){0};
    return length >= 0 &&
           (mnl_cb_run(buffer, (size_t)length, 0, 0, on_link, answer) >= 0 || errno == ENODEV);
}

bool links_query(struct links *links, const char *name, struct link_state *state)
{
    if (!links->subscribed)
        links->subscribed = mnl_socket_setsockopt(links->notices, NETLINK_ADD_MEMBERSHIP,
                                                  &(int){RTNLGRP_LINK}, sizeof(int)) == 0;
    struct answer link;
    struct answer master;
    if (!ask(links, name, 0, &link))
        return false;
    *state = link.state;
    /* A VRF takes only the IP packets of its ports. */
    if (!link.master || strcmp(state->master_kind, "vrf") == 0)
        state->master_kind[0] = '\0';
    else if (ask(links, NULL, link.master, &master))
        memcpy(state->master, master.name, sizeof state->master);
    return true;
}
