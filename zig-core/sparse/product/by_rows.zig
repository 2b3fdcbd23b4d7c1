//! c[i, :] = Σ a[i, j] · b[j, :] over compressed rows. A row is summed in registers and stored once,
//! by the task in which it ends. The earlier parts of a heavy row are carries, added afterwards in order.

const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const pool = @import("../../runtime/pool.zig");
const Index = @import("../../storage/dtype.zig").Index;
const runs = @import("../../dense/blas/runs.zig");
const packet = @import("../../dense/packet.zig");
const scalar = @import("../../dense/scalar.zig");
const Wide = @import("../values.zig").Wide;
const partitioning = @import("partition.zig");
const row_sums = @import("row_sums.zig");
const shared = @import("terms.zig");
const Cut = partitioning.Cut;

/// How many entries ahead a row of b is prefetched.
const look_ahead = 16;

pub fn Job(comptime T: type) type {
    return struct {
        rows: row_sums.Rows(T),
        terms: shared.Terms(T),
        /// For a single column, also find Σ conj(b) · c while both are in cache.
        wants_dot: bool = false,
        partition: partitioning.Partition = undefined,
        carries: []T = undefined,
        /// The row of each task's carry, if it has one.
        carried_rows: [partitioning.max_tasks]?usize = undefined,
        dots: [partitioning.max_tasks]T = undefined,

        const Self = @This();

        pub fn run(job: *Self, scratch: *memory.Scratch) errors.Error!Wide {
            const c = job.terms.c;
            job.partition = .init(job.rows.offsets, if (c.cols == 1) 8192 else 2048, partitioning.max_tasks);
            var few: [partitioning.max_tasks]T = undefined;
            const carry_count = job.partition.tasks * c.cols;
            job.carries = if (carry_count <= few.len) &few else try scratch.alloc(T, carry_count);
            pool.Team.forWork((job.rows.columns.len + c.rows) *| c.cols).runInStretches(job.partition.tasks, job, runTask);
            var dot = scalar.of(Wide, 0);
            for (job.carried_rows[0..job.partition.tasks], 0..) |carried, task| {
                if (job.wants_dot) dot = scalar.add(dot, scalar.cast(Wide, job.dots[task]));
                const row = carried orelse continue;
                runs.addScaled(T, c.row(row), job.terms.alpha, job.carries[task * c.cols ..][0..c.cols]);
                if (job.wants_dot) dot = scalar.add(dot, scalar.cast(Wide, scalar.mul(scalar.conj(job.terms.b.data[row]), scalar.mul(job.terms.alpha, job.carries[task]))));
            }
            return dot;
        }

        fn runTask(job: *Self, task: usize, _: usize) void {
            const from = job.partition.cut(task);
            const to = job.partition.cut(task + 1);
            const carry_start = @max(from.position, job.rows.offsets[to.row]);
            job.carried_rows[task] = if (carry_start < to.position) to.row else null;
            if (job.terms.c.cols > 1) return shared.forPanels(T, job.terms.c.cols, multiplyPanel, .{ job, task, from, to });
            row_sums.write(T, &job.rows, &job.terms, from, to.row);
            job.carries[task] = row_sums.sum(T, &job.rows, &job.terms, carry_start, to.position);
            if (job.wants_dot) job.dots[task] = runs.dot(T, job.terms.b.data[from.row..to.row], job.terms.c.data[from.row..to.row], true);
        }

        fn multiplyPanel(comptime width: usize, first_column: usize, job: *Self, task: usize, from: Cut, to: Cut) void {
            const Panel = packet.Packet(T, width);
            const terms = job.terms;
            const rows = job.rows;
            const b = terms.b.data + first_column;
            const last_entry = rows.columns.len -| 1;
            var at = from.position;
            var latest: Index = 0;
            for (from.row..to.row + 1) |row| {
                const end = if (row == to.row) to.position else rows.offsets[row + 1];
                var sum = Panel.zero;
                row_sums.prefetchEntries(T, &rows, at);
                // In a band, the rows of b that come next are those just below.
                const last = if (at < end) rows.columns[end - 1] else latest;
                inline for (.{ true, false }) |is_banded| if ((last == latest +% 1) == is_banded) while (at < end) : (at += 1) {
                    const source = b + rows.columns[at] * terms.b.stride;
                    const later = if (is_banded) source + look_ahead * terms.b.stride else b + rows.columns[@min(last_entry, at + look_ahead)] * terms.b.stride;
                    runs.prefetch(T, later[0..width]);
                    sum = Panel.Factor.of(scalar.conjIf(terms.conjugate, rows.values[at])).multiplyAdd(Panel.load(source), sum);
                };
                latest = last;
                if (row == to.row) return Panel.store(job.carries.ptr + task * terms.c.cols + first_column, sum);
                const out = terms.c.data + row * terms.c.stride + first_column;
                runs.prefetch(T, (out + look_ahead * terms.c.stride)[0..width]);
                const kept = if (scalar.equals(terms.beta, 0)) Panel.zero else Panel.Factor.of(terms.beta).multiplyAdd(Panel.load(out), Panel.zero);
                Panel.store(out, Panel.Factor.of(terms.alpha).multiplyAdd(sum, kept));
            }
        }
    };
}
