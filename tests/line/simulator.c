/* A serial line between two pseudo-terminals.
 *
 *     simulator PATH-A PATH-B BAUD DELAY-MS DAMAGE DROP INSERT SEED
 *
 * The paths become links to the terminals. A "u" on standard input unplugs the cable, and a "p"
 * plugs it in. After any character it prints the octets that A and B have sent, and the faults. */
#include <err.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>
#include <termios.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/util.h"
#include "tests/line/wire.h"

#define CHUNK 4096

static struct wire wires[2]; /* from A, and from B */
static int masters[2];
static const char *paths[2];

/* A link that was left behind would lead a waiting end to the next terminal with that number, which
 * is another line's. */
static void on_terminate(int number UNUSED)
{
    unlink(paths[0]);
    unlink(paths[1]);
    _exit(STATUS_OK);
}

/* The terminal's own end stays open here too, so that a program may come and go. */
static int open_terminal(const char *path)
{
    struct termios mode;
    int master = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
    const char *name = master >= 0 && unlockpt(master) == 0 ? ptsname(master) : NULL;
    int slave = name ? open(name, O_RDWR | O_NOCTTY) : -1;
    if (slave < 0 || tcgetattr(slave, &mode) != 0)
        err(STATUS_REFUSED, "cannot open a pseudo-terminal");
    cfmakeraw(&mode);
    unlink(path);
    if (tcsetattr(slave, TCSANOW, &mode) != 0 || symlink(name, path) != 0)
        err(STATUS_REFUSED, "%s", path);
    return master;
}

static bool obey(void)
{
    char command;
    if (read(STDIN_FILENO, &command, 1) != 1)
        return false;
    if (command == 'u' || command == 'p')
        wires[0].unplugged = wires[1].unplugged = command == 'u';
    printf("%" PRIu64 " %" PRIu64 " %" PRIu64 "\n", wires[0].sent, wires[1].sent,
           wires[0].faults + wires[1].faults);
    return fflush(stdout) == 0;
}

static void carry(size_t from, bool readable)
{
    uint8_t octets[CHUNK];
    ssize_t length = readable ? read(masters[from], octets, sizeof octets) : 0;
    if (length > 0)
        wire_send(&wires[from], octets, (size_t)length, clock_now());
    size_t arrived = wire_receive(&wires[from], octets, sizeof octets, clock_now());
    if (arrived) { /* what nobody reads is lost in the end, as on a real line */
        ssize_t written UNUSED = write(masters[!from], octets, arrived);
    }
}

int main(int argc, char **argv)
{
    if (argc != 9)
        errx(STATUS_USAGE, "expected PATH-A PATH-B BAUD DELAY-MS DAMAGE DROP INSERT SEED");
    for (size_t i = 0; i < 2; i++) {
        wires[i].settings = (struct wire_settings){
            strtoul(argv[3], NULL, 10), strtol(argv[4], NULL, 10) * MILLISECOND,
            strtod(argv[5], NULL), strtod(argv[6], NULL), strtod(argv[7], NULL)};
        wires[i].random.state = 2 * strtoull(argv[8], NULL, 10) + i;
        paths[i] = argv[1 + i];
        masters[i] = open_terminal(paths[i]);
    }
    signal(SIGTERM, on_terminate);
    struct pollfd watched[3] = {[2] = {STDIN_FILENO, POLLIN, 0}};
    do {
        for (size_t i = 0; i < 2; i++)
            watched[i] = (struct pollfd){masters[i], wires[i].count < 4 * CHUNK ? POLLIN : 0, 0};
        int64_t deadline = MIN(wire_deadline(&wires[0]), wire_deadline(&wires[1]));
        struct timespec wait = clock_timespec(deadline - clock_now());
        ppoll(watched, COUNT_OF(watched), deadline == CLOCK_NEVER ? NULL : &wait, NULL);
        for (size_t i = 0; i < 2; i++)
            carry(i, watched[i].revents & POLLIN);
    } while (!watched[2].revents || obey());
    return STATUS_OK;
}
