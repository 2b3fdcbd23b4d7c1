//! A = Q · R by Householder reflectors, whose vectors are kept below R.

const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const runs = @import("../blas/runs.zig");
const Workspace = @import("../blas/workspace.zig").Workspace;
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;
const householder = @import("householder.zig");
const panels = @import("panels.zig");

/// In place, on a finite matrix. `taus` has one place for each of min(rows, cols) reflectors.
pub noinline fn factor(comptime T: type, work: Workspace, a: View(T), taus: []T) errors.Error!void {
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    var method: Method(T) = .{ .a = a, .taus = taus, .storage = try scratch.alloc(householder.Block(T).Storage, 2) };
    try panels.sweep(T, work, &scratch, a, householder.block_width, &method);
}

fn Method(comptime T: type) type {
    return struct {
        a: View(T),
        taus: []T,
        /// For the panel in use, and for the next.
        storage: []Block.Storage,
        blocks: [2]Block = undefined,

        const Self = @This();
        const Block = householder.Block(T);

        pub fn factor(method: *Self, work: Workspace, panel: panels.Panel(T)) bool {
            const v = panel.copy;
            const slot = panel.start / householder.block_width % 2;
            const place = method.a.block(panel.start, panel.start, v.rows, v.cols);
            const taus = method.taus[panel.start..][0..v.cols];
            const job: Halving = .{ .panel = v, .r = place, .taus = taus, .storage = &method.storage[slot] };
            job.halve(work, 0, v.cols);
            place.from(v.cols, 0).copy(v.from(v.cols, 0));
            for (1..v.cols) |i| for (0..i) |j| {
                place.at(i, j).* = v.at(i, j).*;
            };
            if (panel.start + v.cols < method.a.cols) method.blocks[slot] = .form(work, v, taus, job.storage);
            return true;
        }

        pub fn update(method: *Self, work: Workspace, panel: panels.Panel(T), first: usize, end: usize) void {
            method.blocks[panel.start / householder.block_width % 2].apply(work, true, method.a.from(panel.start, 0).columnRange(first, end));
        }

        /// A finished column moves its part of R to `r`, so that the panel holds V written out.
        const Halving = struct {
            panel: View(T),
            r: View(T),
            taus: []T,
            storage: *Block.Storage,

            fn halve(job: *const Halving, work: Workspace, start: usize, end: usize) void {
                if (end - start <= panels.leaf_width) return job.factorLeaf(start, end);
                const middle = start + panels.half(end - start);
                const below = job.panel.from(start, 0);
                job.halve(work, start, middle);
                Block.form(work, below.columnRange(start, middle), job.taus[start..middle], job.storage).apply(work, true, below.columnRange(middle, end));
                job.halve(work, middle, end);
            }

            fn factorLeaf(job: *const Halving, start: usize, end: usize) void {
                for (start..end) |j| {
                    const column = job.panel.column(j);
                    const v = column[j..];
                    const reflection = householder.reflect(T, v);
                    job.taus[j] = reflection.tau;
                    job.r.at(j, j).* = scalar.of(T, reflection.beta);
                    for (column[0..j], 0..) |*item, i| {
                        job.r.at(i, j).* = item.*;
                        item.* = scalar.of(T, 0);
                    }
                    for (j + 1..end) |later| {
                        const x = job.panel.column(later)[j..];
                        runs.addScaled(T, x, scalar.neg(scalar.mul(scalar.conj(reflection.tau), runs.dot(T, v, x, true))), v);
                    }
                }
            }
        };
    };
}
