/* For LD_PRELOAD. While the file that $SLOW_DISK names exists, no sync returns. Each that has to
 * wait adds an octet to that file. */
#include <fcntl.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

static void stall(void)
{
    const char *gate = getenv("SLOW_DISK");
    int fd = gate ? open(gate, O_WRONLY | O_APPEND | O_CLOEXEC) : -1;
    if (fd < 0)
        return;
    if (write(fd, ".", 1) == 1)
        while (access(gate, F_OK) == 0)
            usleep(2000);
    close(fd);
}

int fsync(int fd)
{
    stall();
    return (int)syscall(SYS_fsync, fd);
}

int fdatasync(int fildes)
{
    stall();
    return (int)syscall(SYS_fdatasync, fildes);
}
