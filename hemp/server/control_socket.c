#include "hemp/server/control_socket.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/text.h"

#define SOCKET_TYPE (SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC)
#define SOCKET_MODE 0660
#define FOLDER_MODE 0755

static bool make_folders(const char *path, uid_t uid, gid_t gid)
{
    char folder[CONTROL_PATH_MAX + 1];
    text_copy(folder, sizeof folder, path);
    for (char *slash = strchr(folder + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = 0;
        bool made = access(folder, F_OK) != 0;
        if (made && mkdir(folder, FOLDER_MODE) != 0)
            return false;
        /* The agent must own the innermost folder to remove its socket after dropping root. */
        if (made && !strchr(slash + 1, '/') && lchown(folder, uid, gid) != 0 && errno != EPERM)
            return false;
        *slash = '/';
    }
    return true;
}

static bool remove_stale(const struct sockaddr_un *address)
{
    struct stat file;
    if (lstat(address->sun_path, &file) != 0)
        return errno == ENOENT;
    if (!S_ISSOCK(file.st_mode)) {
        errno = ENOTSOCK;
        return false;
    }
    int probe = socket(AF_UNIX, SOCKET_TYPE, 0);
    if (probe < 0)
        return false;
    int cause = connect(probe, (const struct sockaddr *)address, sizeof *address) ? errno : EAGAIN;
    close(probe);
    errno = cause == EAGAIN ? EADDRINUSE : cause;
    return cause == ECONNREFUSED && unlink(address->sun_path) == 0;
}

static bool make_socket(struct control_socket *control, int fd, uid_t uid, gid_t gid)
{
    const char *path = control->address.sun_path;
    mode_t mask = umask(0777 & ~FOLDER_MODE);
    bool made = make_folders(path, uid, gid) && remove_stale(&control->address);
    umask(0777 & ~SOCKET_MODE);
    made = made && bind(fd, (struct sockaddr *)&control->address, sizeof control->address) == 0;
    umask(mask);
    /* EPERM is harmless: an agent that may not chown cannot switch to that user either. */
    return made && lstat(path, &control->file) == 0 &&
           (lchown(path, uid, gid) == 0 || errno == EPERM) && listen(fd, SOMAXCONN) == 0;
}

static const char *explain(int cause)
{
    if (cause == EADDRINUSE)
        return "another agent is using it; stop that one";
    return cause == ENOTSOCK ? "a file that is no socket is in the way; remove it" : NULL;
}

int control_socket_open(struct control_socket *control, const char *path, uid_t uid, gid_t gid,
                        struct error *error)
{
    *control = (struct control_socket){.address.sun_family = AF_UNIX};
    text_copy(control->address.sun_path, sizeof control->address.sun_path, path);
    int fd = socket(AF_UNIX, SOCKET_TYPE, 0);
    if (fd >= 0 && make_socket(control, fd, uid, gid))
        return fd;
    int cause = errno;
    const char *known = explain(cause);
    error_write(error,
                "cannot open the control socket %s: %s%s choose another with \"control PATH\"",
                path, known ? known : strerror(cause), known ? ", or" : ";");
    if (fd >= 0)
        close(fd);
    errno = cause;
    return -1;
}

void control_socket_remove(const struct control_socket *control)
{
    struct stat file;
    if (control->file.st_ino && lstat(control->address.sun_path, &file) == 0 &&
        file.st_ino == control->file.st_ino && file.st_dev == control->file.st_dev)
        unlink(control->address.sun_path);
}
