#include "base/error.h"
#include "store/h5.h"

#include <stdlib.h>
#include <string.h>

/* Of variable length, which has no limit on size and reads as `str` in Python. */
static hid_t text_type(mtp_h5 *file) {
    const hid_t type = H5Tcopy(H5T_C_S1);
    mtp_h5_check(file, H5Tset_size(type, H5T_VARIABLE));
    mtp_h5_check(file, H5Tset_cset(type, H5T_CSET_UTF8));
    return type;
}

/* A count of 0 makes a scalar. */
static void set(mtp_h5 *file, const char *object, const char *name, hid_t type, hsize_t count,
                const void *value) {
    if (file->status != MTP_OK) {
        return;
    }
    const hid_t owner = H5Oopen(file->id, object, H5P_DEFAULT);
    if (!mtp_h5_check(file, owner)) {
        return;
    }
    const hid_t space = count > 0 ? H5Screate_simple(1, &count, NULL) : H5Screate(H5S_SCALAR);
    const hid_t attribute = H5Aexists(owner, name) > 0
                                ? H5Aopen(owner, name, H5P_DEFAULT)
                                : H5Acreate2(owner, name, type, space, H5P_DEFAULT, H5P_DEFAULT);
    if (mtp_h5_check(file, attribute)) {
        mtp_h5_check(file, H5Awrite(attribute, type, value));
        mtp_h5_check(file, H5Aclose(attribute));
    }
    H5Sclose(space);
    mtp_h5_check(file, H5Oclose(owner));
}

void mtp_h5_set_text(mtp_h5 *file, const char *object, const char *name, const char *text) {
    const hid_t type = text_type(file);
    set(file, object, name, type, 0, (const void *)&text);
    H5Tclose(type);
}

void mtp_h5_set_integer(mtp_h5 *file, const char *object, const char *name, int64_t value) {
    set(file, object, name, H5T_NATIVE_INT64, 0, &value);
}

void mtp_h5_set_number(mtp_h5 *file, const char *object, const char *name, double value) {
    set(file, object, name, H5T_NATIVE_DOUBLE, 0, &value);
}

void mtp_h5_set_bytes(mtp_h5 *file, const char *object, const char *name, const uint8_t *values,
                      size_t count) {
    set(file, object, name, H5T_NATIVE_UINT8, count, values);
}

bool mtp_h5_has_attribute(mtp_h5 *file, const char *name) {
    return file->status == MTP_OK && H5Aexists(file->id, name) > 0;
}

static void get(mtp_h5 *file, const char *name, hid_t type, void *value) {
    if (file->status != MTP_OK) {
        return;
    }
    const hid_t attribute = H5Aopen(file->id, name, H5P_DEFAULT);
    if (!mtp_h5_check(file, attribute)) {
        return;
    }
    const hid_t space = H5Aget_space(attribute);
    mtp_h5_check(file,
                 H5Sget_simple_extent_npoints(space) == 1 ? H5Aread(attribute, type, value) : -1);
    H5Sclose(space);
    H5Aclose(attribute);
}

char *mtp_h5_text(mtp_h5 *file, const char *name) {
    const hid_t type = text_type(file);
    char *stored = NULL;
    get(file, name, type, (void *)&stored);
    H5Tclose(type);
    if (file->status != MTP_OK) {
        return NULL;
    }
    char *text = strdup(stored != NULL ? stored : "");
    H5free_memory(stored);
    if (text == NULL) {
        file->status = MTP_NO_MEMORY(&file->error);
    }
    return text;
}

int64_t mtp_h5_integer(mtp_h5 *file, const char *name) {
    int64_t value = 0;
    get(file, name, H5T_NATIVE_INT64, &value);
    return value;
}

double mtp_h5_number(mtp_h5 *file, const char *name) {
    double value = 0;
    get(file, name, H5T_NATIVE_DOUBLE, &value);
    return value;
}
