// osmo-msc stops if it cannot open its SGs listener, which is SCTP and of no use here.
// On a kernel without SCTP, preload this to give it a TCP socket instead.
#include <netinet/in.h>
#include <sys/syscall.h>
#include <unistd.h>

int socket(int domain, int type, int protocol) {
  return syscall(SYS_socket, domain, type, protocol == IPPROTO_SCTP ? IPPROTO_TCP : protocol);
}

int setsockopt(int fd, int level, int name, const void *value, socklen_t size) {
  return level == IPPROTO_SCTP ? 0 : syscall(SYS_setsockopt, fd, level, name, value, size);
}
