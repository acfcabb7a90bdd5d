#include "store/lock.h"

#include "base/clock.h"
#include "base/error.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

static const double PATIENCE_S = 4;
static const double LOOK_EVERY_S = 0.02;

/* "HOST, process PID\nBEATS\n" */
typedef struct {
    char text[160];
} note;

typedef enum { FREE, HELD, UNSURE } finding;

/* NFS shows another machine's changes only to a file that is opened afresh. */
static note read_note(const mtp_lock *lock) {
    note found = {""};
    const int descriptor = open(lock->path.text, O_RDONLY);
    if (descriptor >= 0) {
        const ssize_t size = read(descriptor, found.text, sizeof found.text - 1);
        found.text[size > 0 ? size : 0] = '\0';
        close(descriptor);
    }
    return found;
}

static bool starts_with(const note *found, const char *start) {
    return strncmp(found->text, start, strlen(start)) == 0;
}

/* Closing the file is what sends the note to an NFS server. */
static mtp_status write_note(mtp_lock *lock, mtp_error *error) {
    note ours;
    const int size = snprintf(ours.text, sizeof ours.text, "%s%u\n", lock->owner, lock->beats++);
    const int descriptor = open(lock->path.text, O_WRONLY | O_CREAT | O_NOFOLLOW, 0666);
    int cause = descriptor >= 0 && mtp_file_write(descriptor, ours.text, (size_t)size) ? 0 : errno;
    if (descriptor >= 0 && close(descriptor) != 0) {
        cause = errno;
    }
    return cause == 0 ? MTP_OK : mtp_file_fail("write", lock->target.text, cause, error);
}

static bool still_named(const mtp_lock *lock) {
    struct stat opened;
    struct stat named;
    return fstat(lock->descriptor, &opened) == 0 && stat(lock->path.text, &named) == 0 &&
           opened.st_ino == named.st_ino;
}

static finding look(const mtp_lock *lock, note *found) {
    const bool locked = flock(lock->descriptor, LOCK_EX | LOCK_NB) == 0;
    const bool refused = !locked && errno == EWOULDBLOCK;
    *found = read_note(lock);
    if (refused || !still_named(lock)) {
        return HELD;
    }
    return found->text[0] == '\0' || (locked && starts_with(found, lock->host)) ? FREE : UNSURE;
}

static void let_go(mtp_lock *lock) {
    close(lock->descriptor);
    lock->descriptor = -1;
}

static mtp_status refuse(const mtp_lock *lock, const note *found, mtp_error *error) {
    const int length = (int)strcspn(found->text, "\n");
    return MTP_REFUSE(error,
                      "another run%s%.*s%s is writing %s; wait for it or stop it, or name another "
                      "file with -o",
                      length > 0 ? " (on " : "", length, found->text, length > 0 ? ")" : "",
                      lock->target.text);
}

static void name_owner(mtp_lock *lock) {
    char host[64] = "";
    gethostname(host, sizeof host - 1);
    snprintf(lock->host, sizeof lock->host, "%s,", host);
    snprintf(lock->owner, sizeof lock->owner, "%s process %ld\n", lock->host, (long)getpid());
}

mtp_status mtp_lock_take(mtp_lock *lock, const mtp_path *target, mtp_error *error) {
    *lock = (mtp_lock){.target = *target, .path = mtp_file_beside(target, MTP_LOCK_SUFFIX)};
    name_owner(lock);
    const double deadline_s = mtp_clock_wall_s() + PATIENCE_S;
    const note first = read_note(lock);
    for (;;) {
        lock->descriptor = open(lock->path.text, O_RDWR | O_CREAT | O_NOFOLLOW, 0666);
        if (lock->descriptor < 0) {
            return mtp_file_fail("write", lock->path.text, errno, error);
        }
        note found;
        const finding state = look(lock, &found);
        const bool late = mtp_clock_wall_s() > deadline_s;
        if (state == FREE || (state == UNSURE && late && strcmp(found.text, first.text) == 0)) {
            return write_note(lock, error);
        }
        let_go(lock);
        if (late) {
            return refuse(lock, &found, error);
        }
        mtp_clock_sleep(LOOK_EVERY_S);
    }
}

mtp_status mtp_lock_renew(mtp_lock *lock, mtp_error *error) {
    const note found = read_note(lock);
    if (found.text[0] != '\0' && !starts_with(&found, lock->owner)) {
        let_go(lock);
        return refuse(lock, &found, error);
    }
    return write_note(lock, error);
}

void mtp_lock_release(mtp_lock *lock) {
    if (lock->descriptor >= 0) {
        unlink(lock->path.text);
        let_go(lock);
    }
}
