// Preloaded into stepgate, this stands in for the kernel's spidev and GPIO drivers.
//
// The folder $FAKE_DEV is listed in place of /dev. Each ioctl of those drivers goes, with the
// memory that it points at, to the test over the socket `kernel` there, and returns its answer.

#define _GNU_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/gpio.h>
#include <linux/spi/spidev.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

static int kernel = -1;
static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;
// One more than the line behind each descriptor that is a line handle.
static uint32_t line_of[1024];

DIR *opendir(const char *path) {
    DIR *(*real)(const char *) = dlsym(RTLD_NEXT, "opendir");
    return real(strcmp(path, "/dev") ? path : getenv("FAKE_DEV"));
}

int open64(const char *path, int flags, ...) {
    va_list arguments;
    va_start(arguments, flags);
    int mode = va_arg(arguments, int);
    va_end(arguments);
    char fake[4096];
    snprintf(fake, sizeof fake, "%s/%s", getenv("FAKE_DEV"), basename(path));
    int (*real)(const char *, int, ...) = dlsym(RTLD_NEXT, "open64");
    return real(strncmp(path, "/dev/gpiochip", strlen("/dev/gpiochip")) ? path : fake, flags, mode);
}

static void move(ssize_t moved, size_t size) {
    if (moved != (ssize_t)size) abort();
}

static void put(const void *bytes, size_t size) {
    if (size) move(send(kernel, bytes, size, 0), size);
}

static void get(void *bytes, size_t size) {
    if (size) move(recv(kernel, bytes, size, MSG_WAITALL), size);
}

static void connect_once(void) {
    if (kernel >= 0) return;
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof address.sun_path, "%s/kernel", getenv("FAKE_DEV"));
    kernel = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (connect(kernel, (struct sockaddr *)&address, sizeof address)) abort();
}

// The number of a GPIO chip is the last character of its file's name.
static uint32_t chip_of(int fd) {
    char link[32], path[4096];
    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    ssize_t length = readlink(link, path, sizeof path);
    return length > 0 ? path[length - 1] - '0' : 0;
}

// Asks with a header of request, subject and size, then the bytes. The answer is an errno and,
// if that is zero, as many bytes.
static int ask(uint32_t request, uint32_t subject, const void *out, void *back, uint32_t size) {
    pthread_mutex_lock(&turn);
    connect_once();
    uint32_t header[] = {request, subject, size};
    int32_t error;
    put(header, sizeof header);
    put(out, size);
    get(&error, sizeof error);
    if (!error) get(back, size);
    pthread_mutex_unlock(&turn);
    errno = error;
    return error ? -1 : 0;
}

int ioctl(int fd, unsigned long request, ...) {
    va_list arguments;
    va_start(arguments, request);
    void *data = va_arg(arguments, void *);
    va_end(arguments);

    if (request == SPI_IOC_MESSAGE(1)) {
        struct spi_ioc_transfer *transfer = data;
        void *out = (void *)(uintptr_t)transfer->tx_buf, *back = (void *)(uintptr_t)transfer->rx_buf;
        if (!out || !back || transfer->cs_change) abort();
        return ask(request, transfer->speed_hz, out, back, transfer->len) ?: (int)transfer->len;
    }
    if (_IOC_TYPE(request) == SPI_IOC_MAGIC) {
        char ignored[1 << _IOC_SIZEBITS];
        return ask(request, 0, data, ignored, _IOC_SIZE(request));
    }
    if (_IOC_TYPE(request) == _IOC_TYPE(GPIO_GET_CHIPINFO_IOCTL)) {
        int is_line = request == GPIOHANDLE_GET_LINE_VALUES_IOCTL || request == GPIOHANDLE_SET_LINE_VALUES_IOCTL;
        if (ask(request, is_line ? line_of[fd] - 1 : chip_of(fd), data, data, _IOC_SIZE(request))) return -1;
        if (request == GPIO_GET_LINEHANDLE_IOCTL) {
            struct gpiohandle_request *handle = data;
            handle->fd = open("/dev/null", O_RDONLY | O_CLOEXEC);
            line_of[handle->fd] = handle->lineoffsets[0] + 1;
        }
        return 0;
    }
    int (*real)(int, unsigned long, ...) = dlsym(RTLD_NEXT, "ioctl");
    return real(fd, request, data);
}
