/* Blocks and the journal, with made-up results that tell where they belong. */
#include "jobs.h"

#include "store/assembly.h"
#include "store/journal.h"
#include "store/result.h"

#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

static char folder[] = "/tmp/mtpmap-test-XXXXXX";
static mtp_path target;

static int make_folder(void **state) {
    (void)state;
    return mkdtemp(folder) == NULL || sprintf(target.text, "%s/a.h5", folder) < 0;
}

static int remove_folder(void **state) {
    (void)state;
    unlink(mtp_file_beside(&target, MTP_JOURNAL_SUFFIX).text);
    return rmdir(folder);
}

static mtp_plan plan_of(const mtp_job *job) {
    mtp_error error;
    mtp_plan plan;
    assert_ok(mtp_plan_make(job, &plan, &error));
    return plan;
}

/* Every number of a cell comes from its place in the grid's order. */
static mtp_tile *numbered_tile(const mtp_plan *plan, uint64_t first_unit, uint64_t units) {
    mtp_error error;
    mtp_tile *tile;
    assert_ok(mtp_tile_create(plan, first_unit, units, &tile, &error));
    for (size_t cell = 0; cell < units * plan->cells_per_unit; cell++) {
        const uint64_t unit = first_unit + cell / plan->cells_per_unit;
        size_t at[MTP_AXES];
        mtp_plan_locate(plan, unit, cell % plan->cells_per_unit, at);
        size_t place = 0;
        for (int axis = 0; axis < MTP_AXES; axis++) {
            place = place * plan->job->axis[axis].count + at[axis];
        }
        const mtp_result result = {.state = 1 + place % 5, .M_um = (double)place};
        const float samples[] = {0, 0, 2.0F * (float)place, 2.0F * (float)place + 1};
        mtp_tile_put(plan, tile, cell, &result, samples);
        if (plan->kind == MTP_UNIT_COLUMN) {
            ((double *)tile->field[MTP_FIELD_LIMIT])[unit - first_unit] = (double)unit;
        }
    }
    return tile;
}

static void assert_counts_up(mtp_h5 *file, const char *dataset, size_t expected_count) {
    size_t count;
    double *values = mtp_h5_read(file, dataset, &count);
    require(values != NULL, "%s\n", file->error.message);
    assert_int_equal(count, expected_count);
    for (size_t i = 0; i < count; i++) {
        require(values[i] == (double)i, "%s[%zu] is %g\n", dataset, i, values[i]);
    }
    free(values);
}

/* Tiles of one length, taken with a stride that is prime to their number; the first comes twice. */
static void assemble_out_of_order(mtp_job *job, size_t budget_bytes) {
    const mtp_plan plan = plan_of(job);
    const mtp_slabs blocks = mtp_layout_blocks(&plan);
    assert_true(mtp_slab_at(&blocks, 0).count < plan.units / 2);
    mtp_h5 file;
    mtp_result_create(&file, target.text, MTP_KIND_ATLAS, job);
    mtp_layout_create(&file, &plan);
    mtp_assembly assembly = {&file, &plan, budget_bytes, NULL};
    const uint64_t length = plan.units / 20 + 1;
    const uint64_t tiles = (plan.units + length - 1) / length;
    for (uint64_t i = 0; i <= tiles; i++) {
        const uint64_t first = i * 29 % tiles * length;
        const uint64_t left = plan.units - first;
        mtp_tile *tile = numbered_tile(&plan, first, left < length ? left : length);
        mtp_assembly_put(&assembly, tile);
        mtp_tile_free(tile);
    }
    require(assembly.newest == NULL, "a full block was kept in memory\n");
    assert_counts_up(&file, "M_um", plan.cells);
    assert_counts_up(&file, "sample_velocity_mm_per_s", 2 * plan.cells);
    if (plan.kind == MTP_UNIT_COLUMN) {
        assert_counts_up(&file, "limit_mm", plan.units);
    }
    mtp_h5_close(&file);
    mtp_job_free(job);
}

static void every_value_lands_in_its_cell_whatever_the_order_and_the_memory(void **state) {
    (void)state;
    const char *const grids[] = {
        "grid={spindle_rpm: {from: 500, to: 900, count: 31}, chip_width_mm: [1, 2, 3], "
        "opr: {from: 0, to: 3, count: 17}, raf: {from: 0, to: 3, count: 19}}",
        "grid={spindle_rpm: 500, chip_width_mm: [1, 2, 3, 4, 5], "
        "opr: {from: 0, to: 3, count: 97}, raf: {from: 0, to: 3, count: 61}}"};
    const char *const kinds[] = {"solver.row_exit=0", "solver.row_exit=2",
                                 "limit.tolerance_mm=0.1"};
    for (size_t i = 0; i < COUNT(grids) * COUNT(kinds); i++) {
        assemble_out_of_order(LOAD_WITH(grids[i % 2], kinds[i / 2], "output.samples=2"), 0);
        assemble_out_of_order(LOAD_WITH(grids[i % 2], kinds[i / 2], "output.samples=2"), SIZE_MAX);
    }
}

static void slabs_cover_a_grid_once_and_keep_to_their_size(void **state) {
    (void)state;
    uint64_t seed = 1;
    for (int trial = 0; trial < 300; trial++) {
        hsize_t shape[MTP_AXES];
        for (int axis = 0; axis < MTP_AXES; axis++) {
            shape[axis] = (hsize_t)seeded_uniform(&seed, 1, 9);
        }
        const uint64_t most = (uint64_t)exp(seeded_uniform(&seed, 0, 8));
        const mtp_slabs slabs = mtp_slabs_of_shape(shape, most);
        assert_int_equal(slabs.places, shape[0] * shape[1] * shape[2] * shape[3]);
        for (uint64_t place = 0; place < slabs.places; place++) {
            const mtp_slab slab = mtp_slab_at(&slabs, place);
            assert_in_range(slab.count, 1, most);
            assert_in_range(place, slab.first, slab.first + slab.count - 1);
            size_t at[MTP_AXES];
            mtp_box_locate(&slab.box, place - slab.first, at);
            assert_int_equal(((at[0] * shape[1] + at[1]) * shape[2] + at[2]) * shape[3] + at[3],
                             place);
        }
    }
}

enum { ATLAS_ID = 77, RECORDS = 3, RECORD_UNITS = 2 };

/* Returns the size of one record, and leaves the journal open. */
static off_t write_journal(mtp_journal *journal, const mtp_plan *plan) {
    mtp_error error;
    assert_ok(mtp_journal_open(journal, &target, plan, ATLAS_ID, &error));
    assert_ok(mtp_journal_empty(journal, &error));
    for (uint64_t i = 0; i < RECORDS; i++) {
        mtp_tile *tile = numbered_tile(plan, 10 * i, RECORD_UNITS);
        assert_ok(mtp_journal_append(journal, tile, &error));
        mtp_tile_free(tile);
    }
    return (off_t)journal->size / RECORDS;
}

/* Reads the journal to its end, insists that what it gives is as written, and leaves it open. */
static int count_records(mtp_journal *journal, const mtp_plan *plan, uint64_t atlas_id) {
    mtp_error error;
    mtp_journal_close(journal);
    assert_ok(mtp_journal_open(journal, &target, plan, atlas_id, &error));
    for (int count = 0;; count++) {
        mtp_tile *tile;
        assert_ok(mtp_journal_read(journal, &tile, &error));
        if (tile == NULL) {
            return count;
        }
        mtp_tile *written = numbered_tile(plan, 10 * (uint64_t)count, RECORD_UNITS);
        assert_int_equal(tile->first_unit, written->first_unit);
        assert_int_equal(tile->units, written->units);
        assert_memory_equal(tile->bytes, written->bytes, written->size);
        mtp_tile_free(written);
        mtp_tile_free(tile);
    }
}

static void a_journal_cut_anywhere_keeps_its_whole_records_and_takes_more(void **state) {
    (void)state;
    mtp_error error;
    mtp_job *job = load(CLEAN, NULL);
    const mtp_plan plan = plan_of(job);
    for (off_t length = 0, record = 1; length <= RECORDS * record; length++) {
        mtp_journal journal;
        record = write_journal(&journal, &plan);
        assert_int_equal(ftruncate(journal.descriptor, length), 0);
        assert_int_equal(count_records(&journal, &plan, ATLAS_ID), length / record);
        assert_int_equal(journal.unusable, length % record);
        mtp_tile *next = numbered_tile(&plan, 10 * (uint64_t)(length / record), RECORD_UNITS);
        assert_ok(mtp_journal_append(&journal, next, &error));
        mtp_tile_free(next);
        assert_int_equal(count_records(&journal, &plan, ATLAS_ID), length / record + 1);
        mtp_journal_close(&journal);
    }
    mtp_job_free(job);
}

static void a_flipped_bit_anywhere_ends_the_journal_before_its_record(void **state) {
    (void)state;
    mtp_job *job = load(CLEAN, NULL);
    const mtp_plan plan = plan_of(job);
    for (off_t place = 0, record = 1; place < RECORDS * record; place++) {
        mtp_journal journal;
        record = write_journal(&journal, &plan);
        const int descriptor = open(journal.path.text, O_RDWR);
        uint8_t byte = 0;
        assert_int_equal(pread(descriptor, &byte, 1, place), 1);
        byte ^= 1U << place % 7;
        assert_int_equal(pwrite(descriptor, &byte, 1, place), 1);
        close(descriptor);
        assert_int_equal(count_records(&journal, &plan, ATLAS_ID), place / record);
        mtp_journal_close(&journal);
    }
    mtp_job_free(job);
}

static void a_journal_gives_nothing_to_another_atlas_or_a_smaller_grid(void **state) {
    (void)state;
    mtp_job *job = load(CLEAN, NULL);
    const mtp_plan plan = plan_of(job);
    mtp_plan smaller = plan;
    smaller.units = 11;
    mtp_journal journal;
    write_journal(&journal, &plan);
    assert_int_equal(count_records(&journal, &plan, ATLAS_ID), RECORDS);
    assert_int_equal(count_records(&journal, &smaller, ATLAS_ID), 1);
    assert_int_equal(count_records(&journal, &plan, ATLAS_ID + 1), 0);
    mtp_journal_close(&journal);
    mtp_job_free(job);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_value_lands_in_its_cell_whatever_the_order_and_the_memory),
        cmocka_unit_test(slabs_cover_a_grid_once_and_keep_to_their_size),
        cmocka_unit_test(a_journal_cut_anywhere_keeps_its_whole_records_and_takes_more),
        cmocka_unit_test(a_flipped_bit_anywhere_ends_the_journal_before_its_record),
        cmocka_unit_test(a_journal_gives_nothing_to_another_atlas_or_a_smaller_grid),
    };
    return cmocka_run_group_tests(tests, make_folder, remove_folder);
}
