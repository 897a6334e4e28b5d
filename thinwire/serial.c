#include "thinwire/serial.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <unistd.h>

static const struct speed {
    uint32_t baud;
    speed_t code;
} speeds[] = {
    {110, B110},         {150, B150},         {300, B300},         {600, B600},
    {1200, B1200},       {1800, B1800},       {2400, B2400},       {4800, B4800},
    {9600, B9600},       {19200, B19200},     {38400, B38400},     {57600, B57600},
    {115200, B115200},   {230400, B230400},   {460800, B460800},   {500000, B500000},
    {576000, B576000},   {921600, B921600},   {1000000, B1000000}, {1152000, B1152000},
    {1500000, B1500000}, {2000000, B2000000}, {2500000, B2500000}, {3000000, B3000000},
    {3500000, B3500000}, {4000000, B4000000},
};

/* The slowest speed that is at least `baud`, or else the fastest. */
static const struct speed *speed_from(uint32_t baud)
{
    size_t i = 0;
    while (i + 1 < COUNT_OF(speeds) && speeds[i].baud < baud)
        i++;
    return &speeds[i];
}

bool tw_serial_check_baud(uint32_t baud, struct error *error)
{
    return speed_from(baud)->baud == baud ||
           error_set(error, "%u is not a standard speed; try %u", baud, speed_from(baud)->baud);
}

static bool configure(const struct tw_serial *serial, uint32_t baud, struct error *error)
{
    struct termios mode = serial->before;
    speed_t speed = speed_from(baud)->code;
    cfmakeraw(&mode);
    mode.c_iflag = IGNBRK;
    mode.c_cflag = (mode.c_cflag & ~(tcflag_t)(CSTOPB | CRTSCTS)) | CLOCAL | CREAD;
    cfsetspeed(&mode, speed);
    if (tcsetattr(serial->fd, TCSANOW, &mode) != 0 || tcgetattr(serial->fd, &mode) != 0)
        return error_set(error, "cannot set up the device: %s", strerror(errno));
    /* A driver that cannot reach a speed picks another and reports success. */
    if (cfgetospeed(&mode) != speed)
        return error_set(error, "the device cannot run at %u baud; choose another --baud", baud);
    ioctl(serial->fd, TIOCEXCL);
    tcflush(serial->fd, TCIFLUSH);
    return true;
}

static enum status explain(int cause, struct error *error)
{
    bool taken = cause == EWOULDBLOCK || cause == EBUSY;
    if (taken)
        error_write(error, "the device is locked: it is in use by another program or link");
    else if (cause == ENOTTY)
        error_write(error, "not a serial device; name one such as /dev/ttyS0");
    else if (cause == EPERM)
        error_write(error,
                    "cannot open the device: %s; under systemd, the unit needs a DeviceAllow "
                    "for it",
                    strerror(cause));
    else
        error_write(error, "cannot open the device: %s%s", strerror(cause),
                    cause == EACCES ? "; add the user to its group, usually dialout" : "");
    return taken ? STATUS_REFUSED : STATUS_USAGE;
}

enum status tw_serial_open(struct tw_serial *serial, const char *path, uint32_t baud,
                           struct error *error)
{
    serial->fd = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (serial->fd < 0)
        return explain(errno, error);
    if (!isatty(serial->fd) || flock(serial->fd, LOCK_EX | LOCK_NB) != 0 ||
        tcgetattr(serial->fd, &serial->before) != 0) {
        enum status status = explain(errno, error);
        close(serial->fd);
        serial->fd = -1;
        return status;
    }
    if (configure(serial, baud, error))
        return STATUS_OK;
    tw_serial_close(serial);
    return STATUS_USAGE;
}

void tw_serial_close(struct tw_serial *serial)
{
    if (serial->fd < 0)
        return;
    tcsetattr(serial->fd, TCSADRAIN, &serial->before);
    ioctl(serial->fd, TIOCNXCL);
    close(serial->fd);
    serial->fd = -1;
}
