/* Creates and removes the Unix control socket. Its file mode, 0660, is its only access control. */
#ifndef HEMP_SERVER_CONTROL_SOCKET_H
#define HEMP_SERVER_CONTROL_SOCKET_H

#include <sys/stat.h>
#include <sys/un.h>

#include "base/error.h"

#define CONTROL_PATH_MAX (sizeof(((struct sockaddr_un *)0)->sun_path) - 1)

struct control_socket {
    struct sockaddr_un address;
    struct stat file; /* all zero unless this process made it */
};

/* Creates the socket, and its folder if need be, owned by the user and group unless those are -1.
 * It replaces a stale socket, but no other file. Returns the listening descriptor, or -1 with errno
 * set. */
int control_socket_open(struct control_socket *control, const char *path, uid_t uid, gid_t gid,
                        struct error *error);

/* Removes the file, if it is still the one that was made. */
void control_socket_remove(const struct control_socket *control);

#endif
