/* For LD_PRELOAD. While the file that $SLOW_DISK names exists, no sync returns. Each that has to
 * wait adds a line to that file, with the path of what it syncs. */
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

static void stall(int synced)
{
    const char *gate = getenv("SLOW_DISK");
    int fd = gate ? open(gate, O_WRONLY | O_APPEND | O_CLOEXEC) : -1;
    if (fd < 0)
        return;
    char link[64];
    char path[PATH_MAX] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", synced);
    if (readlink(link, path, sizeof path - 1) > 0 && dprintf(fd, "%s\n", path) > 0)
        while (access(gate, F_OK) == 0)
            usleep(2000);
    close(fd);
}

int fsync(int fd)
{
    stall(fd);
    return (int)syscall(SYS_fsync, fd);
}

int fdatasync(int fildes)
{
    stall(fildes);
    return (int)syscall(SYS_fdatasync, fildes);
}
