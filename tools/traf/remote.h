/* The servers, and the TCP or UDP connection to each. */
#ifndef TOOLS_TRAF_REMOTE_H
#define TOOLS_TRAF_REMOTE_H

#include "base/resolver.h"
#include "tools/traf/console.h"
#include "traf/ien172/user.h"

#define REMOTES_MAX 1000

enum remote_state {
    REMOTE_CONNECTING,
    REMOTE_UP,
    REMOTE_LOST,   /* it stays in the status table */
    REMOTE_CLOSED, /* its session has ended, or never began */
};

struct remote {
    struct remotes *set; /* that it belongs to */
    char *name;
    enum remote_state state;
    char fate[128]; /* why it is lost; set too when it ends the session unasked */
    bool chosen;    /* by the running command */
    int64_t asked_at;
    struct user user;

    bool udp;
    uint16_t port;
    struct lookup *lookup;
    struct address addresses[RESOLVER_ADDRESSES_MAX];
    size_t address_count, addresses_tried;
    struct bufferevent *stream;
    struct event *datagrams;
    struct event *timer;
};

/* Takes a message from a server. `job` may be NULL; `asked` says that it answers a request. */
typedef void remote_hear_fn(void *context, struct remote *remote,
                            const struct ien172_message *message, const struct user_job *job,
                            bool asked);

struct remotes {
    struct console *console;
    struct resolver *resolver;
    remote_hear_fn *hear;
    void *context; /* for `hear` */
    struct remote **items;
    size_t count;
    bool lost_one; /* a server that was up has been lost */
};

/* Adds a server to the set, and starts to connect and to set its time. */
void remote_connect(struct remotes *set, const char *name, const char *host, uint16_t port,
                    bool udp);

struct remote *remote_find(const struct remotes *set, const char *name);

/* Sends a request that has no argument but perhaps a job's number. */
void remote_ask(struct remote *remote, enum ien172_opcode opcode, uint8_t job);

/* Closes the connection, which ends its session, and reports why. */
void remote_give_up(struct remote *remote, const char *why);

/* Waits for every server's replies. One that stays silent is reported. */
void remotes_settle(struct remotes *set);

/* Ends the sessions of the chosen servers, and drops the chosen ones that are lost. */
void remotes_disconnect(struct remotes *set);

/* Frees the servers that are closed. */
void remotes_sweep(struct remotes *set);

#endif
