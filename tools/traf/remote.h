/* One server, and the TCP or UDP connection to it. What the server says is printed as it comes. */
#ifndef TOOLS_TRAF_REMOTE_H
#define TOOLS_TRAF_REMOTE_H

#include "base/resolver.h"
#include "tools/traf/shell.h"

#define REMOTES_MAX 1000

enum remote_state {
    REMOTE_CONNECTING,
    REMOTE_UP,
    REMOTE_LOST,   /* it stays in the status table */
    REMOTE_CLOSED, /* its session has ended, or never began */
};

struct remote {
    struct shell *shell;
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

/* Adds a server to the shell, and starts to connect and to set its time. */
void remote_connect(struct shell *shell, const char *name, const char *host, uint16_t port,
                    bool udp);

struct remote *remote_find(const struct shell *shell, const char *name);

/* Sends a request that has no argument but perhaps a job's number. */
void remote_ask(struct remote *remote, enum ien172_opcode opcode, uint8_t job);

/* Closes the connection, which ends its session, and reports why. */
void remote_give_up(struct remote *remote, const char *why);

/* Waits for every server's replies. One that stays silent is reported. */
void remotes_settle(struct shell *shell);

/* Ends the sessions of the chosen servers, and drops the chosen ones that are lost. */
void remotes_disconnect(struct shell *shell);

/* Frees the servers that are closed. */
void remotes_sweep(struct shell *shell);

#endif
