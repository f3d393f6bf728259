/* Finding and opening SocketCAN interfaces. */
#include <errno.h>
#include <linux/can.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "mievlog/base/text.h"
#include "mievlog/link/link.h"

int open_can(const char *interface, struct error *error)
{
    const int fd = socket(PF_CAN, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, CAN_RAW);
    if (fd < 0) {
        fail(error,
             "cannot open %s: this kernel or container has no SocketCAN (%s). Try 'sudo modprobe "
             "can-raw'",
             interface, strerror(errno));
        return -1;
    }
    const struct sockaddr_can address = {.can_family = AF_CAN,
                                         .can_ifindex = (int)if_nametoindex(interface)};
    if (address.can_ifindex && bind(fd, (const struct sockaddr *)&address, sizeof address) == 0)
        return fd;
    fail(error, "there is no CAN interface %s (%s). 'mievlog scan' lists them", interface,
         strerror(errno));
    close(fd);
    return -1;
}

void scan_can(device_found *found, void *context)
{
    struct if_nameindex *interfaces = if_nameindex();
    const int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    for (const struct if_nameindex *each = interfaces; fd >= 0 && each && each->if_name; each++) {
        struct ifreq request = {0};
        span_copy(span_of(each->if_name), request.ifr_name, sizeof request.ifr_name);
        if (ioctl(fd, SIOCGIFHWADDR, &request) == 0 && request.ifr_hwaddr.sa_family == ARPHRD_CAN &&
            ioctl(fd, SIOCGIFFLAGS, &request) == 0)
            found(context, each->if_name,
                  request.ifr_flags & IFF_UP ? "CAN interface, up" : "CAN interface, down");
    }
    if (fd >= 0)
        close(fd);
    if (interfaces)
        if_freenameindex(interfaces);
}
