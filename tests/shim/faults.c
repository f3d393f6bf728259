/* Preloaded into mievlog to make its disk, its clocks and its threads misbehave.
 *
 * FAULTS_FILE    holds a struct faults, which the test changes while the program runs
 * FAULTS_FOLDER  only calls on files in this folder fail; all files are slow or held */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <semaphore.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/syscall.h>
#include <sys/timex.h>
#include <time.h>
#include <unistd.h>

enum { MOST_FDS = 1024, HOLD_STEP_MS = 10, LONG_COMPUTATION_US = 200 };

/* The same fields are in tests/e2e/support.py. */
struct faults {
    atomic_int hold_disk, hold_syncs; /* While set, those calls wait. */
    atomic_int sync_ms;
    atomic_int write_errno;
    /* How many more calls of each kind fail. */
    atomic_int failing_writes, failing_syncs, failing_folder_syncs, failing_closes, failing_creates;
    /* The thread that makes the call with this number, counted from now, stops for so long. */
    atomic_int stall_at_call, stall_ms;
    atomic_int hold_polls, skip_polls; /* poll never returns, or never waits. */
    atomic_int clock_step_s, suspended_s;
    atomic_int unsynchronised;  /* No time server has set the clock. */
    atomic_int free_mb;         /* The room on every disk, if not 0. */
    atomic_int file_size_bits;  /* The limit of every file system, if not 0. */
    atomic_int slowdown;        /* Every long computation takes this many times as long. */
    atomic_int hold_semaphores; /* While set, sem_wait waits. The recorder sleeps in it. */
    atomic_int keep_priority;   /* setpriority does nothing. */
    /* For the test to read. */
    atomic_int syncs, held_calls, failed_calls, stalls;
};

static struct faults none;
static struct faults *faults = &none;
static _Atomic(off_t) synced_size[MOST_FDS];

__attribute__((constructor)) static void map_faults(void)
{
    const char *path = getenv("FAULTS_FILE");
    const int fd = path ? open(path, O_RDWR | O_CLOEXEC) : -1;
    void *shared = mmap(NULL, sizeof *faults, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (shared == MAP_FAILED)
        abort();
    syscall(SYS_close, fd);
    faults = shared;
}

static void sleep_ms(int ms)
{
    struct timespec left = {ms / 1000, ms % 1000 * 1000000L};
    while (ms && nanosleep(&left, &left) != 0) {
    }
}

static void hold_while(const atomic_int *flag)
{
    if (*flag)
        faults->held_calls++;
    while (*flag)
        sleep_ms(HOLD_STEP_MS);
}

/* The value before, which is not lowered below 0. */
static int count_down(atomic_int *count)
{
    int before = *count;
    while (before > 0 && !atomic_compare_exchange_weak(count, &before, before - 1)) {
    }
    return before;
}

/* A computation is what a thread does between two calls that come here. */
static void slow_down(void)
{
    static _Thread_local long long before_us;
    struct timespec used = {0};
    syscall(SYS_clock_gettime, CLOCK_THREAD_CPUTIME_ID, &used);
    const long long used_us = used.tv_sec * 1000000LL + used.tv_nsec / 1000;
    const long long spent_us = before_us ? used_us - before_us : 0;
    before_us = used_us;
    if (spent_us < LONG_COMPUTATION_US)
        return;
    faults->stalls++;
    sleep_ms((int)(spent_us * (faults->slowdown - 1) / 1000));
}

static void maybe_stall(void)
{
    if (faults->slowdown)
        slow_down();
    if (count_down(&faults->stall_at_call) != 1)
        return;
    faults->stalls++;
    sleep_ms(faults->stall_ms);
}

static mode_t type_of(int fd)
{
    struct stat status;
    return fstat(fd, &status) == 0 ? status.st_mode & S_IFMT : 0;
}

static void reach_disk(void)
{
    maybe_stall();
    hold_while(&faults->hold_disk);
}

static bool fails(int fd, atomic_int *count, int error)
{
    const char *folder = getenv("FAULTS_FOLDER");
    char link[32];
    char path[PATH_MAX] = "";
    (void)snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    if (!*count || !folder || readlink(link, path, sizeof path - 1) < 0 ||
        strncmp(path, folder, strlen(folder)) != 0 || !count_down(count))
        return false;
    faults->failed_calls++;
    errno = error;
    return true;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */

/* A disk takes what it has room for before it fails. */
ssize_t write(int fd, const void *bytes, size_t size)
{
    static _Thread_local bool cut_short;
    if (type_of(fd) != S_IFREG) {
        maybe_stall();
        return syscall(SYS_write, fd, bytes, size);
    }
    reach_disk();
    if (faults->failing_writes && !cut_short && size > 1)
        size /= 2;
    else if (fails(fd, &faults->failing_writes, faults->write_errno))
        return -1;
    cut_short = faults->failing_writes;
    return syscall(SYS_write, fd, bytes, size);
}

/* Through a descriptor of its own, since `fd` may be read-only. */
static void punch_hole(int fd, off_t start, off_t end)
{
    char link[32];
    (void)snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    fd = open(link, O_WRONLY | O_CLOEXEC);
    if (fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, start, end - start) != 0)
        abort();
    syscall(SYS_close, fd);
}

/* As on Linux, what was not yet on the disk is gone, and the next sync succeeds. */
static int sync_file(int fd)
{
    struct stat status;
    if (fd >= MOST_FDS || fstat(fd, &status) != 0)
        abort();
    const off_t before = atomic_exchange(&synced_size[fd], status.st_size);
    sleep_ms(faults->sync_ms);
    if (!fails(fd, &faults->failing_syncs, EIO)) {
        faults->syncs++;
        return 0;
    }
    if (status.st_size > before)
        punch_hole(fd, before, status.st_size);
    errno = EIO;
    return -1;
}

int fsync(int fd)
{
    reach_disk();
    hold_while(&faults->hold_syncs);
    if (type_of(fd) == S_IFREG)
        return sync_file(fd);
    sleep_ms(faults->sync_ms);
    return fails(fd, &faults->failing_folder_syncs, EIO) ? -1 : 0;
}

int fdatasync(int fd)
{
    return fsync(fd);
}

int ftruncate(int fd, off_t size)
{
    reach_disk();
    if (fd < MOST_FDS && synced_size[fd] > size)
        synced_size[fd] = size;
    return (int)syscall(SYS_ftruncate, fd, size);
}

int close(int fd)
{
    if (type_of(fd) != S_IFREG)
        return (int)syscall(SYS_close, fd);
    reach_disk();
    const bool failing = fails(fd, &faults->failing_closes, EIO);
    if (fd < MOST_FDS)
        synced_size[fd] = 0;
    const int result = (int)syscall(SYS_close, fd);
    errno = failing ? EIO : errno;
    return failing ? -1 : result;
}

int openat(int folder_fd, const char *name, int flags, ...)
{
    va_list arguments;
    va_start(arguments, flags);
    const mode_t mode = flags & O_CREAT ? va_arg(arguments, mode_t) : 0;
    va_end(arguments);
    reach_disk();
    if (flags & O_CREAT && fails(folder_fd, &faults->failing_creates, EIO))
        return -1;
    const int fd = (int)syscall(SYS_openat, folder_fd, name, flags | O_LARGEFILE, mode);
    struct stat status;
    if (fd >= 0 && fd < MOST_FDS && fstat(fd, &status) == 0)
        synced_size[fd] = status.st_size;
    return fd;
}

/* ThreadSanitizer sees neither openat nor the close above. Its fstat would take a descriptor for an
 * earlier one of that number, which another thread has made, and report a race. */
int fstat(int fd, struct stat *status)
{
    return fstatat(fd, "", status, AT_EMPTY_PATH);
}

int mkdir(const char *path, mode_t mode)
{
    reach_disk();
    return (int)syscall(SYS_mkdirat, AT_FDCWD, path, mode);
}

int renameat(int old_fd, const char *old, int new_fd, const char *new)
{
    reach_disk();
    return (int)syscall(SYS_renameat2, old_fd, old, new_fd, new, 0);
}

ssize_t read(int fd, void *bytes, size_t size)
{
    maybe_stall();
    return syscall(SYS_read, fd, bytes, size);
}

int poll(struct pollfd *fds, nfds_t count, int timeout_ms)
{
    maybe_stall();
    hold_while(&faults->hold_polls);
    const struct timespec timeout = {timeout_ms / 1000, timeout_ms % 1000 * 1000000L};
    return faults->skip_polls ? 0 : ppoll(fds, count, timeout_ms < 0 ? NULL : &timeout, NULL);
}

int clock_gettime(clockid_t id, struct timespec *time)
{
    const int result = (int)syscall(SYS_clock_gettime, id, time);
    if (id == CLOCK_REALTIME)
        time->tv_sec += faults->clock_step_s;
    if (id == CLOCK_REALTIME || id == CLOCK_BOOTTIME)
        time->tv_sec += faults->suspended_s;
    /* After the reading, so that the caller acts on a time that is long past. */
    maybe_stall();
    return result;
}

int sem_wait(sem_t *semaphore)
{
    hold_while(&faults->hold_semaphores);
    return sem_timedwait(semaphore, &(struct timespec){.tv_sec = INT32_MAX});
}

int adjtimex(struct timex *state)
{
    state->maxerror = faults->unsynchronised ? 16000000 : 1000;
    return faults->unsynchronised ? TIME_ERROR : TIME_OK;
}

int fstatvfs(int fd, struct statvfs *status)
{
    (void)fd;
    *status = (struct statvfs){.f_frsize = 1000000, .f_blocks = 64000};
    status->f_bavail = faults->free_mb ? (fsblkcnt_t)faults->free_mb : status->f_blocks;
    return 0;
}

long fpathconf(int fd, int name)
{
    (void)fd;
    return name == _PC_FILESIZEBITS && faults->file_size_bits ? faults->file_size_bits : -1;
}

int setpriority(__priority_which_t which, id_t who, int priority)
{
    return faults->keep_priority ? 0 : (int)syscall(SYS_setpriority, which, who, priority);
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
