/* Preloaded into mievlog to stand in for hardware: an I2C gauge, a slow disk and a late clock.
 *
 * SHIM_I2C   the hex bytes that a read gives, or "timeout"; transfers are told on standard error
 * SHIM_DISK  a file; while it exists, writes to files wait. Syncs are told on standard error */
#include <errno.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static void transfer(FILE *line, const struct i2c_msg *message, char *reply)
{
    const int reads = message->flags & I2C_M_RD;
    (void)fprintf(line, " %c%d@%02x", reads ? 'r' : 'w', message->len, message->addr);
    for (size_t i = 0; i < message->len; i++) {
        if (reads)
            message->buf[i] = (unsigned char)strtoul(reply, &reply, 16);
        else
            (void)fprintf(line, " %02x", message->buf[i]);
    }
}

int ioctl(int fd, unsigned long request, ...)
{
    va_list arguments;
    va_start(arguments, request);
    struct i2c_rdwr_ioctl_data *data = va_arg(arguments, void *);
    va_end(arguments);
    char *reply = getenv("SHIM_I2C");
    if (request != I2C_RDWR || !reply)
        return (int)syscall(SYS_ioctl, fd, request, data);
    if (strcmp(reply, "timeout") == 0) {
        errno = ETIMEDOUT;
        return -1;
    }
    /* One write, or another thread's message could land inside the line. */
    char text[256] = "";
    FILE *line = fmemopen(text, sizeof text, "w");
    if (!line)
        abort();
    for (size_t i = 0; i < data->nmsgs; i++)
        transfer(line, &data->msgs[i], reply);
    (void)fclose(line);
    dprintf(STDERR_FILENO, "\ni2c%s\n", text);
    return (int)data->nmsgs;
}

ssize_t write(int fd, const void *buf, size_t n)
{
    const char *brake = getenv("SHIM_DISK");
    struct stat status;
    while (brake && fstat(fd, &status) == 0 && S_ISREG(status.st_mode) && access(brake, F_OK) == 0)
        poll(NULL, 0, 10);
    return syscall(SYS_write, fd, buf, n);
}

int fdatasync(int fildes)
{
    if (getenv("SHIM_DISK"))
        dprintf(STDERR_FILENO, "synced\n");
    return (int)syscall(SYS_fdatasync, fildes);
}

/* The wall clock is three days ahead once the file SHIM_CLOCK exists. */
/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int clock_gettime(clockid_t id, struct timespec *time)
{
    const char *path = id == CLOCK_REALTIME ? getenv("SHIM_CLOCK") : NULL;
    const int result = (int)syscall(SYS_clock_gettime, id, time);
    time->tv_sec += path && access(path, F_OK) == 0 ? 3 * 24 * 3600 : 0;
    return result;
}
